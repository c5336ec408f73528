"""The `model` section of a scenario file, in its three types."""

from typing import Annotated, Literal

from pydantic import Field

from jmls_mpc_ros.schema import limits
from jmls_mpc_ros.schema.fields import (
    AnyCase,
    Integer,
    Name,
    NonNegative,
    Number,
    Numbers,
    Positive,
    Section,
)


class Model(Section):
    """Keys of every model."""

    type: Annotated[Literal["linear", "multirotor", "clohessy_wiltshire"], AnyCase] = Field(
        description="Which of the tables below applies."
    )
    dt: Number = Field(ge=1e-6, le=1e6, description="Control period, s.")
    latency: NonNegative = Field(
        default=0.0,
        description="Time from a command to its effect, s. Estimator and controller allow for it.",
    )


class ModelWithListedModes(Model):
    """Keys of `linear` and `clohessy_wiltshire` models."""

    transition: Numbers | None = Field(
        default=None,
        description="Per step; row i is from mode i. Default: stay with probability 0.99.",
    )
    input_min: Numbers = Field(description="One number, or one per input.")
    input_max: Numbers = Field(description="One number, or one per input.")


class LinearMode(Section):
    """x+ = A x + B u + c and y = H x, or dx/dt with `time: continuous`."""

    name: Name = Field(description="Its name in beliefs and switches.")
    A: Numbers = Field(description="States x states.")
    B: Numbers = Field(description="States x inputs.")
    c: Numbers | None = Field(default=None, description="Constant term. Default: 0.")
    H: Numbers | None = Field(
        default=None, description="Measurements x states. Default: the identity."
    )


class LinearModel(ModelWithListedModes):
    """`type: linear`."""

    time: Annotated[Literal["discrete", "continuous"], AnyCase] = Field(
        default="discrete", description="`continuous` is discretised by zero-order hold."
    )
    modes: list[LinearMode] = Field(min_length=1, max_length=limits.MODES, description="The modes.")
    state_names: list[Name] | None = Field(default=None, description="Labels. Default: x0, x1, ...")
    input_names: list[Name] | None = Field(default=None, description="Labels. Default: u0, u1, ...")
    position_states: list[Integer] | None = Field(
        default=None,
        min_length=1,
        max_length=3,
        description="The states, from 0, that a goal's x, y and z set and that plots show. "
        "Default: the first half, up to three.",
    )


class OrbitMode(Section):
    """One orbit that the target may be on."""

    name: Name = Field(description="Its name in beliefs and switches.")
    mean_motion: NonNegative = Field(description="n, rad/s.")


class OrbitModel(ModelWithListedModes):
    """`type: clohessy_wiltshire`. The state is relative position, then velocity."""

    mass: Positive = Field(description="Of the chaser, kg.")
    modes: list[OrbitMode] = Field(min_length=1, max_length=limits.MODES, description="The modes.")


class RotorProperties(Section):
    """What rotors usually share. A rotor may also give these itself."""

    thrust_min: Number = Field(default=0.0, description="N.")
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


class Rotor(RotorProperties):
    """One rotor, pushing along body z."""

    position: Numbers = Field(
        description="Forward, left and optionally up of the centre of mass, m."
    )
    spin: Annotated[Literal["ccw", "cw"], AnyCase] = Field(description="Seen from above.")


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
        description="A lost rotor is still commanded at this share of its hover thrust, "
        "so that a wrong diagnosis shows and is revised.",
    )


class MultirotorModel(Model):
    """`type: multirotor`."""

    mass: Positive = Field(description="kg.")
    inertia: Numbers = Field(description="kg m^2 about forward, left, up: a diagonal or a matrix.")
    gravity: Positive = Field(default=9.81, description="m/s^2.")
    drag: NonNegative = Field(default=0.0, description="N s/m.")
    angular_drag: NonNegative = Field(default=0.0, description="N m s/rad.")
    rotor: RotorProperties = Field(
        default=RotorProperties(), description="Defaults for every rotor."
    )
    rotors: list[Rotor] = Field(
        min_length=1, max_length=limits.INPUTS, description="In input order."
    )
    failures: Failures = Field(default=Failures(), description="The modes.")
    linear: bool = Field(
        default=False,
        description="Treat the 12-state hover linearisation as the true plant, as the paper does. "
        "The scenario then behaves as a `linear` one.",
    )


MODEL_TYPES: dict[str, type[Model]] = {
    "linear": LinearModel,
    "multirotor": MultirotorModel,
    "clohessy_wiltshire": OrbitModel,
}
