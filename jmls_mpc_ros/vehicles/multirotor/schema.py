"""The `model` section of `type: multirotor`, and its defaults for the other sections."""

from typing import Annotated, Any, Literal

from pydantic import Field

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.schema import limits, shapes
from jmls_mpc_ros.schema.fields import (
    AnyCase,
    Integer,
    NonNegative,
    Number,
    Numbers,
    Positive,
    Section,
)
from jmls_mpc_ros.schema.model import Model

# What a nonlinear multirotor gets for the keys that its file leaves out.
DEFAULTS: dict[str, dict[str, Any]] = {
    "controller": {
        "Q": [10, 10, 10, 5, 5, 0.5, 4, 4, 4, 0.3, 0.3, 0.3],
        "prediction_step": 0.05,
        "terminal_cost": True,
        "inputs_about_trim": True,
        "weight_floor": 1e-3,
        "mode_threshold": 1e-3,
        "max_detection_delay": 0.1,
        "tilt_limit": 0.6,
        "speed_limit": 1.5,
        "standoff_limit": 0.4,
        "spin_limit": 30,
        "barrier_lead": 0.1,
        "risk": 1e-3,
        "reentry": True,
        "reference_governor": True,
        "hold_time": 0.1,
    },
    "estimator": {
        "measurement_noise": [2.5e-5] * 3 + [9e-6] * 3 + [4e-4] * 6,
        "revision_rate": 1e-4,
    },
}
# And one that can fly through some failure only by spinning up, as a quadrotor does. Its plans must
# see far enough for a spin to pay. A recovery takes more room, and its large cost must not pull a
# sound vehicle off its goal.
SPINNING_DEFAULTS: dict[str, Any] = {"horizon": 14, "standoff_limit": 1.0, "weight_floor": 1e-5}


class RotorProperties(Section):
    """What rotors usually share. A rotor may also give these itself."""

    thrust_min: Number = Field(
        default=0.0,
        description="N. Above 0 for a motor that idles, and below for one that reverses.",
    )
    thrust_max: Positive | None = Field(
        default=None, description="N. Needed here or on each rotor."
    )
    torque_per_thrust: NonNegative = Field(
        default=0.016, description="Yaw torque per unit of thrust, m."
    )
    lag_up: NonNegative = Field(
        default=0.02, description="Motor time constant when speeding up, s."
    )
    lag_down: NonNegative | None = Field(
        default=None, description="When slowing, s. Default: `lag_up`."
    )
    inertia: NonNegative | None = Field(
        default=None,
        description="Of the motor's bell and its propeller, kg m^2. 0 for a simulator whose rotors "
        "have no momentum. Default: [a guess](airframe.md#the-rotors-momentum).",
    )
    speed_max: Positive | None = Field(
        default=None, description="At `thrust_max`, rad/s. Needed with an `inertia`."
    )


class Rotor(RotorProperties):
    """One rotor."""

    position: Numbers = Field(
        description="Forward, left and optionally up of the centre of mass, m."
    )
    spin: Annotated[Literal["ccw", "cw"], AnyCase] = Field(description="Seen from above.")
    axis: Numbers = Field(
        default=[0.0, 0.0, 1.0],
        description="The direction of its thrust: forward, left, up. Of any length.",
    )


class Failures(Section):
    """The modes to generate, after `nominal`."""

    rotors: list[Integer] | None = Field(
        default=None, description="The rotors that can fail, from 1. Default: all."
    )
    partial: list[Annotated[Number, Field(ge=0.01, le=0.99)]] = Field(
        default=[],
        description="Shares of thrust that a weakened rotor keeps: 0.5 adds `rotor_1_at_50`, ...",
    )
    rate: Positive = Field(
        default=1e-3, description="Prior rate of each failure, 1/s. Lower is slower to alarm."
    )
    test_thrust: Number = Field(
        default=0.5,
        ge=0,
        le=1,
        description="Until its loss is confirmed, a rotor is still commanded at this share of its "
        "hover thrust, so that a wrong belief shows and is revised.",
    )


class MultirotorModel(Model):
    """`type: multirotor`."""

    mass: Positive = Field(description="kg.")
    inertia: Numbers = Field(description="kg m^2 about forward, left, up: a diagonal or a matrix.")
    centre_of_mass: Numbers = Field(
        default=[0.0, 0.0, 0.0],
        description="Forward, left and optionally up of where the rotors are measured from, m.",
    )
    radius: Annotated[Positive, Field(le=10)] | None = Field(
        default=None,
        description="Of the sphere to keep clear of obstacles, m. Default: to the tips of "
        "propellers that just miss each other.",
    )
    gravity: Positive = Field(default=9.81, description="m/s^2.")
    drag: NonNegative = Field(default=0.0, description="N s/m.")
    angular_drag: NonNegative = Field(default=0.0, description="N m s/rad.")
    rotor: RotorProperties = Field(default=RotorProperties())
    rotors: list[Rotor] = Field(
        min_length=1, max_length=limits.INPUTS, description="In input order."
    )
    failures: Failures = Field(default=Failures())
    linear: bool = Field(
        default=False,
        description="Treat the 12-state hover linearisation as the true plant, as the paper does. "
        "The scenario then behaves as a `linear` one.",
    )


def centre_of_mass(model: MultirotorModel) -> Array:
    return shapes.state(model.centre_of_mass, "model.centre_of_mass", 3, 2)
