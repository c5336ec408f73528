"""A scenario: a checked file, as the arrays and objects that it describes."""

import difflib
import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.scenario.guarantee import designed
from jmls_mpc_ros.scenario.overrides import overridden
from jmls_mpc_ros.scenario.reading import bundled_folder, dump_yaml, locate, read_document
from jmls_mpc_ros.scenario.safe_set import safe_set_of
from jmls_mpc_ros.scenario.schedule import Schedule
from jmls_mpc_ros.scenario.stored_cloud import located, named_cloud, stored_cloud
from jmls_mpc_ros.scenario.typed_file import read_sections, written_out
from jmls_mpc_ros.scenario.unused import report_unused, unused_keys
from jmls_mpc_ros.schema import limits, shapes
from jmls_mpc_ros.schema.navigation import ObstaclesSection

_IN_CODE = "scenario"  # in place of a file's name; a map is then found from the working folder
_DEFAULT_MEASUREMENT_NOISE = 1e-6  # a variance; nearly exact, as the filter needs it above 0
# Growth over the horizon beyond which double precision cannot hold a plan's cost.
_LARGEST_GROWTH = 1e12


def load_scenario(
    name: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> "Scenario":
    """Load a bundled scenario by name, a file by path, or a mapping. Raises ScenarioError.

    A mapping has a file's keys, and its numbers may be in anything that numpy can read.
    `overrides` maps key paths to values, as in {"controller.policy": "first_step"}.
    Each key that has no effect in it gets a warning on the logger `jmls_mpc_ros`.
    """
    if isinstance(name, Mapping):
        scenario = Scenario(name, _IN_CODE, overrides)
    elif isinstance(name, str | PathLike):
        scenario = read_scenario(name, overrides)
    else:
        raise ScenarioError(f"a scenario is a name, a path or a mapping, not {type(name).__name__}")
    report_unused(scenario.name, unused_keys(scenario))
    return scenario


def read_scenario(name: str | Path, overrides: Mapping[str, Any] | None = None) -> "Scenario":
    """The same with no warnings, for a caller that reports the unused keys in its own place."""
    path = locate(name, bundled_folder(), "scenario")
    return Scenario(read_document(path), str(path), overrides)


class Mount(NamedTuple):
    """A sensor's frame, and its pose in the body."""

    frame: str
    position: Array
    rotation: Array


BODY = Mount("base_link", np.zeros(3), np.eye(3))


class Scenario:
    """A checked scenario: its vehicle, safe set, weights, noises and simulation.

    `dt`, `mode_names` and `to_yaml` are public. The rest serves this package, and may change.
    """

    def __init__(
        self, document: Mapping[str, Any], source: str, overrides: Mapping[str, Any] | None = None
    ) -> None:
        self.source, self.name = source, Path(source).stem
        try:
            self.document = written_out(overridden(document, overrides or {}))
            if name := named_cloud(self.document):  # so that a copy elsewhere finds it too
                path = located(name, source, name != named_cloud(document))
                self.document["obstacles"]["file"] = str(path)
            self.spec, self.vehicle = read_sections(self.document)
            self._build_obstacles()
            self._build_model()
            self._build_controller()
            self._build_estimator()
            self._build_simulation()
            section = self.spec.controller.guarantee
            self.guarantee = None if section is None else designed(section, self.system, self)
        except ScenarioError as error:
            raise error.in_file(source) from None

    def __repr__(self) -> str:
        return f"Scenario({self.source!r})"

    def changed(self, overrides: Mapping[str, Any]) -> "Scenario":
        return Scenario(self.document, self.source, overrides)

    def within(self, walls: SafeSet) -> "Scenario":
        """With another safe set."""
        other = object.__new__(Scenario)  # several times quicker than copy.copy
        other.__dict__ = {**self.__dict__, "safe_set": walls}
        return other

    def to_yaml(self) -> str:
        """The file with its overrides applied."""
        return dump_yaml(self.document)

    def mode_index(self, name: str, key: str = "mode") -> int:
        if name in self.mode_names:
            return self.mode_names.index(name)
        lowered = [mode.lower() for mode in self.mode_names]
        if lowered.count(name.lower()) == 1:
            return lowered.index(name.lower())
        close = difflib.get_close_matches(name, self.mode_names, n=1)
        hint = f"; did you mean '{close[0]}'?" if close else ""
        raise ScenarioError(
            f"'{name}' is not among the modes {', '.join(self.mode_names)}{hint}", key
        )

    @property
    def consensus_cap(self) -> int:
        """Enough shared steps to outlast the worst detection delay."""
        settings = self.spec.controller
        if settings.max_detection_delay is None:
            return settings.horizon
        steps = math.ceil(settings.max_detection_delay / self.prediction_step - 1e-9)
        return min(max(steps, 1), settings.horizon)

    def position(self, state: Array) -> Array:
        """The position states of one state, or of each row."""
        return state[..., list(self.position_states)]

    def reference_at(self, position: Array, heading: float | None = None) -> Array:
        """The scenario's reference, moved to a goal."""
        return self.vehicle.reference_at(self.reference, position, heading)

    def _build_obstacles(self) -> None:
        section = self.spec.obstacles or ObstaclesSection()
        self.obstacles = stored_cloud(section, self.vehicle.radius)
        self.sensor = None
        if (sensor := section.sensor) is not None:
            position = shapes.vector(sensor.position, "obstacles.sensor.position", 3)
            rotation = euler2mat(*shapes.vector(sensor.angles, "obstacles.sensor.angles", 3))
            self.sensor = Mount(sensor.frame.lstrip("/"), position, rotation)

    def _build_model(self) -> None:
        vehicle, px4 = self.vehicle, self.spec.px4
        self.system, self.plant_size = vehicle.system, vehicle.plant_size
        self.position_states = vehicle.position_states
        self.dt: float = self.system.dt
        self.mode_names: list[str] = list(self.system.mode_names)
        self.safe_set = safe_set_of(self.spec.safe_set, vehicle)
        self.motor_map = None if px4 is None else vehicle.motor_map(px4)
        self.reference = vehicle.read_reference(self.spec.reference)

    def _build_controller(self) -> None:
        settings, system = self.spec.controller, self.system
        modes, n, m = system.dynamics.B.shape
        entries = (
            modes * settings.horizon * (n + m + len(self.safe_set)) * (settings.horizon * m + 2 * n)
        )
        shapes.at_most(entries, limits.PROBLEM_ENTRIES, "matrix entries", "controller.horizon")
        self.Q = shapes.weight(settings.Q, "controller.Q", self.plant_size)
        effort = self.vehicle.default_input_weight
        self.R = shapes.weight(
            effort if settings.R is None else settings.R, "controller.R", m, True
        )

        key = "controller.prediction_step"
        self.prediction_step = step = settings.prediction_step or self.dt
        if step < self.dt * (1 - 1e-9):
            raise ScenarioError(f"is shorter than model.dt ({self.dt:g} s); lengthen it", key)
        for name, time in ((key, step), ("model.latency", self.spec.model.latency)):
            if not system.continuous and abs(time / self.dt - round(time / self.dt)) > 1e-6:
                raise ScenarioError("must be a whole number of steps in a discrete model", name)
        with np.errstate(all="ignore"):
            growth = np.abs(np.linalg.matrix_power(system.over(step).A, settings.horizon)).max()
        if not growth < _LARGEST_GROWTH:
            problem = f"lets the state grow {_LARGEST_GROWTH:g} times; shorten it, or check A"
            raise ScenarioError(problem, "controller.horizon")
        derived = self.vehicle.weights(self)
        self.has_derived_weights = derived is not None
        self.Q, self.R = derived or (self.Q, self.R)

    def _build_estimator(self) -> None:
        settings = self.spec.estimator
        n = self.plant_size
        modes = len(self.mode_names)
        process = self.vehicle.default_process_noise
        self.process_noise = _covariance(
            settings.process_noise, process, "estimator.process_noise", n
        )
        self.measurement_noise = shapes.weight(
            _DEFAULT_MEASUREMENT_NOISE
            if settings.measurement_noise is None
            else settings.measurement_noise,
            "estimator.measurement_noise",
            len(self.system.measurement_names),
            definite=True,
        )
        self.prior_state: Array | None = None
        self.prior_covariance: Array | None = None
        if settings.initial_state is not None:
            self.prior_state = self.vehicle.read_state(
                settings.initial_state, "estimator.initial_state"
            )
        if settings.initial_covariance is not None:
            key = "estimator.initial_covariance"
            self.prior_covariance = shapes.weight(settings.initial_covariance, key, n)
        belief = np.eye(modes)[0] if settings.initial_belief is None else settings.initial_belief
        self.initial_belief = shapes.probabilities(belief, "estimator.initial_belief", modes)

    def _build_simulation(self) -> None:
        settings, estimator = self.spec.simulation, self.spec.estimator
        start = settings.initial_state
        if start is None and settings.tunnel is not None:
            start = [0.0, 0.0, settings.tunnel.height / 2]
        self.initial_state = self.vehicle.read_state(start, "simulation.initial_state")
        initial_mode = settings.initial_mode or self.mode_names[0]
        self.initial_mode = self.mode_index(initial_mode, "simulation.initial_mode")
        duration = settings.duration or max(10.0, 100 * self.dt)
        shapes.at_most(duration / self.dt, limits.SIMULATION_STEPS, "steps", "simulation.duration")
        self.steps = max(1, round(duration / self.dt))
        self.switches = None
        if settings.switches is not None:
            switches = [
                (switch.time, self.mode_index(switch.mode, f"simulation.switches.{index}.mode"))
                for index, switch in enumerate(settings.switches)
            ]
            self.switches = sorted(switches, key=lambda switch: switch[0])
        self.schedule = Schedule(self.spec, len(self.position_states))
        self.true_process_noise = _covariance(
            settings.process_noise,
            estimator.process_noise,
            "simulation.process_noise",
            self.plant_size,
        )
        self.true_measurement_noise = _covariance(
            settings.measurement_noise,
            estimator.measurement_noise,
            "simulation.measurement_noise",
            len(self.system.measurement_names),
        )


def _covariance(value: Any, default: Any, key: str, size: int) -> Array:
    return shapes.weight(next((v for v in (value, default) if v is not None), 0.0), key, size)
