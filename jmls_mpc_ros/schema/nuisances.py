"""The `simulation.nuisances` section: what real sensors and real flights add."""

from pydantic import Field

from jmls_mpc_ros.schema.fields import (
    Integer,
    Name,
    NonNegative,
    Number,
    Numbers,
    Positive,
    Section,
)


class Interval(Section):
    """An entry of `freezes` or `dropouts`. Knocks and glitches have these keys too."""

    time: NonNegative = Field(description="When it begins, s.")
    duration: Positive = Field(default=0.04, description="s.")
    every: Positive | None = Field(default=None, description="It repeats with this period, s.")


class Knock(Interval):
    """A push from outside. A long one is a gust."""

    acceleration: Numbers = Field(default=[0.0, 0.0, 0.0], description="In the world, m/s^2.")
    angular_acceleration: Numbers = Field(
        default=[0.0, 0.0, 0.0], description="In the body, rad/s^2."
    )


class Glitch(Interval):
    """An error in one measured value. By default it lasts one sample; a long one is a jump."""

    duration: Positive = Field(default=1e-6, description="s.")
    value: Name = Field(description="Its name in the measurement, such as `yaw` or `p`.")
    size: Number = Field(description="The error, in that value's unit.")


class Payload(Section):
    """A load is dropped or picked up."""

    time: NonNegative = Field(description="s.")
    mass_scale: Positive = Field(description="The mass after it, over the mass before.")


class ThrustLoss(Section):
    """Rotors weaken, whatever the mode. With all of them, it is a sagging battery."""

    time: NonNegative = Field(description="When it begins, s.")
    duration: NonNegative = Field(default=0.0, description="Over which it grows evenly, s.")
    rotors: list[Integer] | None = Field(default=None, description="From 1. Default: all.")
    keeps: Number = Field(ge=0, le=1, description="The share of their thrust that is left.")


class Nuisances(Section):
    """The estimator and the controller are told of none of these."""

    gyro_noise: NonNegative = Field(
        default=0.0, description="Vibration: a standard deviation added to each rate, rad/s."
    )
    gyro_noise_from: NonNegative = Field(default=0.0, description="When that begins, s.")
    delay: Number = Field(
        default=0.0, ge=0, le=10, description="How much older a sample is than its stamp, s."
    )
    motion_delay: Number = Field(
        default=0.0,
        ge=0,
        le=10,
        description="How much older still its position and velocity are, s, in whole periods.",
    )
    offset: Numbers = Field(
        default=[0.0, 0.0, 0.0],
        description="The true centre of mass: forward, left and optionally up of the model's, m.",
    )
    knocks: list[Knock] = Field(default=[])
    glitches: list[Glitch] = Field(default=[])
    freezes: list[Interval] = Field(default=[], description="The last sample is repeated.")
    dropouts: list[Interval] = Field(default=[], description="No sample is sent.")
    payloads: list[Payload] = Field(default=[])
    thrust_losses: list[ThrustLoss] = Field(default=[])
