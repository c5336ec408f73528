"""The one interface to a vehicle. Nothing outside its folder asks which kind it is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from pydantic import BaseModel

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import Diagnosis
from jmls_mpc_ros.core.problem import Clock, Solver
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.core.tracker import Tracker
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema.model import Model
from jmls_mpc_ros.schema.px4 import Px4Section
from jmls_mpc_ros.schema.sections import Sections
from jmls_mpc_ros.schema.unused import Unused
from jmls_mpc_ros.vehicles.formulation import Formulation
from jmls_mpc_ros.vehicles.land_report import LandReporter
from jmls_mpc_ros.vehicles.motor_map import MotorMap
from jmls_mpc_ros.vehicles.settings import Settings


class Plant(ABC):
    """The true vehicle, in a simulation."""

    latency: float
    first_input: Array  # what acts until the first command does

    @abstractmethod
    def state(self) -> Array: ...

    @abstractmethod
    def advance(self, duration: float, command: Array, mode: int) -> None: ...

    @abstractmethod
    def disturb(self, noise: Array) -> None:
        """End a control period: add its process noise."""

    def set_floor(self, height: float | None) -> None:  # noqa: B027
        """That of the obstacles below it. With none, its ground is the file's."""

    def sensed(self, state: Array) -> Array:
        """The state that this period's measurement is of."""
        return state

    def silent(self) -> bool:
        """Whether this period's measurement is lost."""
        return False

    def reported(self, measurement: Array) -> Array:
        """A noisy measurement, as its sensors would give it."""
        return measurement

    def health(self) -> Array | None:
        """The truth of `Estimate.health`."""
        return None

    def true_mode(self, mode: int) -> int:
        """The right diagnosis, when the world has switched it to this mode."""
        return mode


class Finding(NamedTuple):
    """A line of `jmls-mpc check`."""

    subject: str
    text: str
    fine: bool


class Ground(Protocol):
    """The true ground, in a simulation."""

    @property
    def walls(self) -> SafeSet:
        """What holds in a landing."""

    def set_floor(self, height: float | None) -> None:
        """As the plant's."""

    def touches(self, state: Array) -> bool: ...

    def arrival(self, state: Array) -> tuple[float, float]:
        """The speed in m/s, and the tilt in rad."""


class Survivability(NamedTuple):
    """What algebra says of a failure, and the flight that would tell the rest."""

    text: str
    thrust_to_spare: float  # as a share of the weight
    trial: dict[str, Any] | None  # changes to the scenario; None if there is no hope
    trial_text: str = ""
    # In place of `trial`, with no model error. If there is one and it alone ends well, the failure
    # is doubtful. So it is if algebra gives a reason for `doubt`.
    kind_trial: dict[str, Any] | None = None
    doubt: str = ""


class Guess(NamedTuple):
    """A value that the file does not give, and the simulated plants at both ends of its range."""

    subject: str
    text: str
    remedy: str
    extremes: dict[str, dict[str, Any]]  # changes to `simulation.plant`, by what to call each


class Vehicle(ABC):
    """Built from the `model` section. What is not abstract has a default that suits most.

    A *state* has every entry of `system`. The *plant's* are the first `plant_size` of those: what
    a user writes and a simulator has. Any others are the estimator's own. A *reference* is in a
    form of the vehicle's choosing, which has the position where a state has it.
    """

    system: JumpLinearSystem
    plant_size: int
    position_states: tuple[int, ...]

    default_input_weight = 1.0
    default_process_noise = 1e-6
    reports_health = False  # its estimates have a `health`
    calibration_names: tuple[str, ...] = ()  # of the values in their `calibration`
    takes_odometry = False  # its measurement is that of `onboard.odometry`
    radius = 0.0  # m, of the sphere that it keeps clear of obstacles
    crash_margin = math.inf  # a simulation ends this far outside the safe set

    # Reading a file. These raise ScenarioError.

    def defaults(self, spec: Sections) -> Mapping[str, Mapping[str, Any]]:
        """By section, its own values for keys that the file leaves out."""
        return {}

    def weights(self, settings: Settings) -> tuple[Array, Array] | None:
        """Q and R, if it derives them. Only the walls and the reference are ready by then."""
        return None

    @abstractmethod
    def check(self, spec: Sections) -> None:
        """Refuse the settings that do not apply to it."""

    def unused(self, spec: Sections) -> Iterator[Unused]:
        """The keys that would have no effect on it. Those that the file gives are reported."""
        return iter(())

    @abstractmethod
    def read_state(self, value: Any, key: str) -> Array:
        """A plant's state."""

    def read_normal(self, value: Any, key: str) -> Array:
        """A direction that the safe set bounds."""
        return self.read_state(value, key)

    def read_reference(self, value: Any) -> Array:
        return self.read_state(value, "reference")

    def motor_map(self, section: Px4Section) -> MotorMap:
        raise ScenarioError("applies to a multirotor only; remove it", "px4")

    def land_detector(self) -> LandReporter:
        """A new one, for the PX4 bridge. Only a vehicle with a `motor_map` is asked."""
        raise NotImplementedError

    def check_can_fly(self) -> None:  # noqa: B027
        """Refuse to be given a real vehicle's motors."""

    # Goals.

    @abstractmethod
    def reference_at(self, default: Array, position: Array, heading: float | None) -> Array:
        """The reference for a goal."""

    def heading_of(self, reference: Array) -> float | None:
        return None

    # Its parts.

    @abstractmethod
    def tracker(self, settings: Settings) -> Tracker: ...

    def diagnosis(self, settings: Settings) -> Diagnosis:
        """How its tracker confirms a mode, for those who have only the belief and the health."""
        return Diagnosis(settings.initial_belief)

    @abstractmethod
    def formulation(self, settings: Settings, solver: Solver, clock: Clock) -> Formulation:
        """With `solver` prepared for its problem. Raises LinAlgError if the cost is singular."""

    @abstractmethod
    def plant(self, settings: Settings, random: np.random.Generator) -> Plant: ...

    # Judging and showing it.

    def findings(self, settings: Settings) -> list[Finding]:
        """Apart from those of the modes that have an `outlook`."""
        return []

    def guesses(self) -> list[Guess]:
        """What its model had to assume."""
        return []

    def outlook(self, settings: Settings, mode: int) -> Survivability | None:
        return None

    def as_built(self, spec: Sections) -> dict[str, Any]:
        """The overrides that tell the model where the simulated vehicle's centre of mass is."""
        return {}

    def drawn(self, ranges: Mapping[str, Any], random: np.random.Generator) -> dict[str, Any]:
        """A random vehicle of its kind, from a suite's `airframes`, as changes to the scenario."""
        raise ScenarioError("applies to a nonlinear multirotor only; remove it", "airframes")

    def ground(self, settings: Settings) -> Ground | None:
        return None

    def spin(self, plant_states: Array) -> Array | None:
        """For each row, the yaw rate, if it has one."""
        return None

    def tracking_errors(self, plant_states: Array, reference: Array) -> Array:
        """For each row, what the task's cost weighs by Q."""
        return plant_states - reference

    def actuator_shares(self, mode: int) -> Array:
        """The share of its commanded effect that each input gives in this mode."""
        return np.ones(len(self.system.input_names))

    def actuator_positions(self, state: Array) -> Array | None:
        """In the world, a row for each input, if they can be drawn."""
        return None


class Kind(NamedTuple):
    """What a vehicle's folder offers, as `KIND` in its `__init__.py`."""

    name: str  # its `model.type`
    schema: type[Model]
    build: Callable[[Any], Vehicle]  # from an instance of `schema`
    tables: Sequence[tuple[str, type[BaseModel]]] = ()  # for the key reference: title and section
    defaults: Mapping[str, Mapping[str, Any]] = {}  # likewise: what `Vehicle.defaults` gives
    # Writes out the objects that a program may put in its `model` section.
    written: Callable[[dict[str, Any]], dict[str, Any]] = dict
