"""The sections of a scenario file. `make docs` writes the key reference from these."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from jmls_mpc_ros.core.planner import Policy, Recovery
from jmls_mpc_ros.core.solvers.choice import SolverName
from jmls_mpc_ros.schema import limits
from jmls_mpc_ros.schema.fields import (
    AnyCase,
    Bound,
    Integer,
    Name,
    NonNegative,
    Number,
    Numbers,
    Positive,
    Section,
)
from jmls_mpc_ros.schema.guarantee import GuaranteeSection
from jmls_mpc_ros.schema.model import Model
from jmls_mpc_ros.schema.navigation import (
    Boulder,
    Lidar,
    ObstaclesSection,
    PathCommand,
    Tunnel,
    VelocityCommand,
)
from jmls_mpc_ros.schema.nuisances import Nuisances
from jmls_mpc_ros.schema.px4 import Px4Section

FORMAT = 1  # the version of scenario and suite files


class Barrier(Section):
    """min <= a.x <= max. Either side may be left out."""

    a: Numbers = Field(
        description="One number per state. For a vehicle, three stand for its position."
    )
    min: Bound | None = Field(default=None, description="Lower bound.")
    max: Bound | None = Field(default=None, description="Upper bound.")
    gamma: Number = Field(
        default=0.05,
        description="In (0, 1]: the share of its margin that one prediction step may use up.",
    )


class ControllerSection(Section):
    """The problem that is solved at each step."""

    defaults: Annotated[Literal["derived", "paper"], AnyCase] = Field(
        default="derived",
        description="Linear plants only. `derived` takes [the weights, the pace and the cap on h]"
        "(linear.md#the-defaults) from the model. `paper` is the plain method.",
    )
    horizon: Integer = Field(
        default=10,
        ge=1,
        le=limits.HORIZON,
        description="H, in prediction steps. A multirotor that must spin has 14.",
    )
    Q: Numbers = Field(
        default=1.0,
        description="State weight. A linear plant's is [derived](linear.md#weights).",
    )
    R: Numbers | None = Field(
        default=None,
        description="Input weight. Default: 1; for a multirotor, 2 / (hover thrust per rotor)^2.",
    )
    R_rate: Numbers | None = Field(
        default=None, description="Linear plants only: weight on the input's change in a step."
    )
    input_rate_limit: Numbers | None = Field(
        default=None,
        description="Linear plants only: the most that an input changes per s. "
        "One number, or one per input.",
    )
    policy: Annotated[Policy, AnyCase] = Field(default="adaptive", description="How h is chosen.")
    solver: Annotated[SolverName, AnyCase] = Field(
        default="native", description="See [the solvers](solver.md)."
    )
    weight_floor: Number = Field(
        default=1e-6,
        ge=1e-9,
        le=1,
        description="Least weight of a mode's cost, relative to the likeliest.",
    )
    prediction_step: Positive | None = Field(
        default=None, description="s; no shorter than `model.dt`, which is the default."
    )
    terminal_cost: bool = Field(
        default=False, description="Weigh the last state by each mode's Riccati cost."
    )
    inputs_about_trim: bool = Field(
        default=False,
        description="Weigh inputs about each mode's trim.",
    )
    mode_threshold: Annotated[Number, Field(gt=0, le=0.5)] | None = Field(
        default=None,
        description="Plan only for modes believed above this, and modes one jump from them.",
    )
    max_detection_delay: NonNegative | None = Field(
        default=None, description="s. `adaptive` looks for no more consensus than covers this."
    )
    tilt_limit: Annotated[Number, Field(gt=0, le=1.2)] | None = Field(
        default=None, description="Multirotor only: on planned roll and pitch, rad."
    )
    speed_limit: Positive | None = Field(
        default=None, description="Multirotor only: on planned velocity along each axis, m/s."
    )
    path_speed: Positive | None = Field(
        default=None,
        description="Multirotor only: along a path, m/s. Default, and most: 70% of `speed_limit`.",
    )
    velocity_timeout: Positive = Field(
        default=0.5, description="Multirotor only: a `cmd_vel` lasts this long, s."
    )
    standoff_limit: Positive | None = Field(
        default=None,
        description="Multirotor only: the most room to keep from a wall for a failure, m. "
        "One that must spin has 1.",
    )
    spin_limit: Positive | None = Field(
        default=None,
        description="Multirotor only: the yaw rate that its sensors can follow, rad/s.",
    )
    barrier_lead: NonNegative = Field(
        default=0.0,
        description="s. This early in a plan, a barrier only has to stay above zero. "
        "A multirotor's default grows with [its lag](airframe.md#what-the-defaults-follow).",
    )
    risk: Annotated[Number, Field(ge=1e-12, le=0.5)] | None = Field(
        default=None,
        description="Tighten the barriers so that noise crosses one in the next step "
        "with at most this probability.",
    )
    recovery: Annotated[Recovery, AnyCase] = Field(
        default="likeliest_mode",
        description="When infeasible, `all_modes` minimises the violation over every planned mode.",
    )
    reentry: bool = Field(
        default=False,
        description="Outside the safe set, plan to go no further out and steer back in.",
    )
    reference_governor: bool = Field(
        default=False, description="Move a reference that cannot be held to the nearest that can."
    )
    reference_margin: NonNegative | None = Field(
        default=None,
        description="Least barrier value at a governed reference. Default: 2.5% of the width of a "
        "two-sided barrier, or of the narrowest one.",
    )
    hold_time: NonNegative | None = Field(
        default=None, description="How long an old plan may be followed, s. Default: to its end."
    )
    guarantee: GuaranteeSection | None = None

    @field_validator("guarantee", mode="before")
    @classmethod
    def _switched(cls, value: object) -> object:
        return {} if value is True else None if value is False else value


class EstimatorSection(Section):
    """Noise is given as covariances."""

    type: Annotated[Literal["imm", "oracle"], AnyCase] = Field(
        default="imm",
        description="`oracle` is for simulations only.",
    )
    detection_delay: NonNegative = Field(default=0.0, description="How late the oracle is, s.")
    process_noise: Numbers | None = Field(
        default=None, description="Per step. Default: 1e-6; a multirotor adds it to its own terms."
    )
    measurement_noise: Numbers | None = Field(default=None, description="Default: 1e-6.")
    initial_state: Numbers | None = Field(
        default=None, description="Default: from the first measurement."
    )
    initial_covariance: Numbers | None = Field(
        default=None, description="Default: 1, or what the first measurement leaves."
    )
    initial_belief: Numbers | None = Field(default=None, description="Default: the first mode.")
    revision_rate: NonNegative = Field(
        default=0.0,
        description="1/s from every mode to every other, so none is ruled out for good.",
    )
    outlier_gate: Positive = Field(
        default=1000.0,
        description="Skip a measurement this many standard deviations from every mode.",
    )
    acceleration_noise: Positive = Field(
        default=0.5, description="Multirotor only: unmodelled acceleration over 20 ms, m/s^2."
    )
    angular_acceleration_noise: Positive = Field(
        default=0.5,
        description="Multirotor only: the same in rotation, rad/s^2. "
        "Its default grows with [agility](airframe.md#what-the-defaults-follow).",
    )
    model_error: NonNegative = Field(
        default=0.2, description="Multirotor only: relative error of inertia, thrust and timing."
    )
    force_drift: NonNegative = Field(
        default=0.2,
        description="Multirotor only: random walk of the force disturbance, m/s^2 per root s.",
    )
    torque_drift: NonNegative = Field(
        default=0.2,
        description="Multirotor only: that of the torque disturbance, rad/s^2 per root s. "
        "Its default grows likewise.",
    )


class LandingSection(Section):
    """Multirotor only. With neither this section nor `px4`, it holds its place after a failure."""

    ground: Number = Field(
        default=0.0,
        description="Height of the centre of mass at rest, m. It may be off by 0.5 m. It is "
        "needed unless there is a `px4` section: then it is the height when armed, or in a "
        "simulation the default.",
    )
    after_failure: Annotated[Literal["land", "hold"], AnyCase] = Field(
        default="land",
        description="With `hold`, a failure alone starts no landing; the other failsafes still do.",
    )

    @property
    def ground_is_stated(self) -> bool:
        return "ground" in self.model_fields_set


class Switch(Section):
    """A scheduled change of the true mode."""

    time: NonNegative = Field(description="s.")
    mode: Name = Field(description="A mode's name.")


class Goal(Section):
    """A scheduled change of reference."""

    time: NonNegative = Field(description="s.")
    position: Numbers = Field(description="One number per position state.")


class TruePlant(Section):
    """How the simulated multirotor differs from the model."""

    mass_scale: Positive = Field(default=1.0, description="True over modelled.")
    inertia_scale: Numbers = Field(default=1.0, description="One number, or one per axis.")
    thrust_scale: Numbers = Field(default=1.0, description="One number, or one per rotor.")
    lag_scale: NonNegative = Field(default=1.0, description="On the motor time constants.")
    momentum_scale: NonNegative = Field(default=1.0, description="On the rotors' inertia.")
    gyro_range: Positive = Field(
        default=34.9, description="rad/s at which each measured rate clips: 2,000 degrees a second."
    )
    drag: NonNegative | None = Field(default=None, description="N s/m. Default: the model's.")
    angular_drag: NonNegative | None = Field(
        default=None, description="N m s/rad. Default: the model's."
    )
    latency: NonNegative | None = Field(default=None, description="s. Default: the model's.")
    wind: Numbers = Field(
        default=[0.0, 0.0, 0.0], description="Steady force in the world frame, N."
    )
    gust: NonNegative = Field(
        default=0.0, description="Standard deviation of a 1 s random force, N."
    )
    rotor_drag: Annotated[NonNegative, Field(le=1)] = Field(
        default=0.0,
        description="Drag in each rotor's plane, per unit of its thrust and of its speed, s/m.",
    )
    spin_down: NonNegative = Field(
        default=0.0, description="Time constant with which a failing rotor loses its thrust, s."
    )
    keeps: Number = Field(
        default=0.0, ge=0, lt=0.5, description="The share of its thrust that a failed rotor keeps."
    )
    ground: Number | None = Field(
        default=None,
        description="True height of the centre of mass at rest, m. Default: `landing.ground`, "
        "and without that, no ground.",
    )


class SimulationSection(Section):
    """Read by the simulator alone. Sections other than switches and goals need a multirotor."""

    initial_state: Numbers | None = Field(
        default=None, description="Default: 0. For a vehicle, three numbers are its position."
    )
    initial_mode: Name | None = Field(default=None, description="Default: the first mode.")
    duration: Positive | None = Field(
        default=None, description="s. Default: 100 steps, or 10 s if longer."
    )
    switches: list[Switch] | None = Field(
        default=None, description="Default: drawn from the transition matrix. `[]` for none."
    )
    goals: list[Goal] = Field(default=[])
    paths: list[PathCommand] = Field(default=[])
    velocities: list[VelocityCommand] = Field(default=[])
    land_at: NonNegative | None = Field(default=None, description="When to ask it to land, s.")
    land_at_end: bool = Field(default=False, description="Ask it to land at the end of a path.")
    seed: Integer = Field(default=0, ge=0, description="Of the noise and the drawn switches.")
    process_noise: Numbers | None = Field(
        default=None, description="Default: the estimator's, if it gives one."
    )
    measurement_noise: Numbers | None = Field(default=None, description="Default: likewise.")
    noise_limit: Positive | None = Field(
        default=None, description="Clip both noises at this many standard deviations."
    )
    lockstep: bool = Field(
        default=False, description="Run on `/clock`, as fast as the nodes answer."
    )
    plant: TruePlant = TruePlant()
    nuisances: Nuisances = Nuisances()
    tunnel: Tunnel | None = None
    boulders: list[Boulder] = Field(default=[], max_length=1000)
    lidar: Lidar | None = None


class Versioned(Section):
    """A whole file."""

    format: Integer = Field(default=FORMAT, description="Version of this file format.")

    @field_validator("format")
    @classmethod
    def _supported(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(f"is {version}, and this release reads format {FORMAT}")
        return version


class Sections(Versioned):
    """The top level. Only `model` is required."""

    model: Model
    safe_set: list[Barrier] = Field(default=[], max_length=limits.BARRIERS)
    controller: ControllerSection = ControllerSection()
    estimator: EstimatorSection = EstimatorSection()
    reference: Numbers | None = Field(
        default=None,
        description="The state to reach. Default: 0. For a vehicle, three numbers are a position; "
        "for a multirotor, a fourth is a heading.",
    )
    landing: LandingSection | None = None
    obstacles: ObstaclesSection | None = None
    simulation: SimulationSection = SimulationSection()
    px4: Px4Section | None = None
