"""The multirotor that flies, and the paper's linear one."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import Diagnosis
from jmls_mpc_ros.core.problem import Clock, Solver
from jmls_mpc_ros.core.tracker import Tracker
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import shapes
from jmls_mpc_ros.schema.fields import validated
from jmls_mpc_ros.schema.sections import EstimatorSection, Sections
from jmls_mpc_ros.schema.unused import Unused
from jmls_mpc_ros.vehicles.formulation import Formulation
from jmls_mpc_ros.vehicles.linear.vehicle import LinearVehicle
from jmls_mpc_ros.vehicles.multirotor.control.formulation import FlightFormulation, as_reference
from jmls_mpc_ros.vehicles.multirotor.estimation.fault_decision import RotorDiagnosis
from jmls_mpc_ros.vehicles.multirotor.estimation.tracker import MultirotorTracker
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import without_floor
from jmls_mpc_ros.vehicles.multirotor.model.system import multirotor_system
from jmls_mpc_ros.vehicles.multirotor.navigation.findings import obstacle_findings
from jmls_mpc_ros.vehicles.multirotor.rotorcraft import Rotorcraft
from jmls_mpc_ros.vehicles.multirotor.schema import (
    DEFAULTS,
    SPINNING_DEFAULTS,
    MultirotorModel,
    centre_of_mass,
)
from jmls_mpc_ros.vehicles.multirotor.simulator.disturbances import DisturbanceSchedule
from jmls_mpc_ros.vehicles.multirotor.simulator.plant import (
    LevelGround,
    MultirotorPlant,
    true_ground,
    true_legs,
    true_offset,
)
from jmls_mpc_ros.vehicles.multirotor.simulator.random_airframe import Airframes, draw_airframe
from jmls_mpc_ros.vehicles.multirotor.simulator.sensors import check_glitches
from jmls_mpc_ros.vehicles.multirotor.survivability import momentum_guess, outlook, setup_findings
from jmls_mpc_ros.vehicles.multirotor.time_limits import check_flight_times, check_model_times
from jmls_mpc_ros.vehicles.multirotor.unused import unused_in_flight, unused_in_model
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, YAW, YAW_RATE
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.vehicle import Finding, Ground, Guess, Plant, Survivability

_ANGULAR_KEYS = ("angular_acceleration_noise", "torque_drift")
# Slow motors cannot meet a barrier's rate so soon, and a plan that tried would swing ever wider.
_SLOW_LAGS = (0.1, 0.15)  # s of motor lag, over which the default `barrier_lead` grows
_LONGEST_LEAD = 0.3  # s that it grows to; found by tuning on simulated flights


class Multirotor(Rotorcraft):
    """A nonlinear rigid body. Its reference is a position, and a heading if one is wanted."""

    plant_size = RIGID_BODY
    position_states = (0, 1, 2)
    default_process_noise = 0.0  # the filter has terms of its own
    reports_health = True
    calibration_names = ("roll_gain", "pitch_gain", "yaw_gain", "momentum_gain", "drag_rate")
    crash_margin = 0.5  # m; what follows is only slow to solve

    def __init__(self, model: MultirotorModel) -> None:
        check_model_times(model)
        self._model = model
        self.airframe, self.system = multirotor_system(model)
        self.radius = model.radius or self.airframe.reach
        self.default_input_weight = 2 * (self.airframe.rotor_count / self.airframe.weight) ** 2

    def defaults(self, spec: Sections) -> Mapping[str, Mapping[str, Any]]:
        controller, scale = DEFAULTS["controller"], self.airframe.angular_scale
        if self._model.dt > controller["prediction_step"]:
            controller = {**controller, "prediction_step": None}
        lag = self.airframe.mean_lag
        lead = float(np.interp(lag, _SLOW_LAGS, [controller["barrier_lead"], _LONGEST_LEAD]))
        controller = {**controller, "barrier_lead": lead}
        if any(hover.spin_lift > 1 for hover in self.hovers):
            controller = {**controller, **SPINNING_DEFAULTS}
        scaled = {key: scale * EstimatorSection.model_fields[key].default for key in _ANGULAR_KEYS}
        sections = {"controller": controller, "estimator": {**DEFAULTS["estimator"], **scaled}}
        # PX4 cannot keep a damaged vehicle inside the safe set, so we land it ourselves.
        return sections if spec.px4 is None else {**sections, "landing": {}}

    def check(self, spec: Sections) -> None:
        if spec.controller.guarantee is not None:
            raise ScenarioError(
                "is for linear plants: a multirotor is too far from its linear model for the "
                "proof to hold, even in a hover. Remove it; the ordinary policy still applies",
                "controller.guarantee",
            )
        for name in ("R_rate", "input_rate_limit"):
            if getattr(spec.controller, name) is not None:
                raise ScenarioError("is for linear plants; remove it", f"controller.{name}")
        if spec.controller.defaults == "paper":
            problem = "is for linear plants; remove it, or set model.linear as the paper does"
            raise ScenarioError(problem, "controller.defaults")
        check_flight_times(spec)
        plant, key = spec.simulation.plant, "simulation.plant"
        shapes.vector(plant.wind, f"{key}.wind", 3)
        for name, count in (("inertia_scale", 3), ("thrust_scale", self.airframe.rotor_count)):
            if shapes.vector(getattr(plant, name), f"{key}.{name}", count, repeat=True).min() <= 0:
                raise ScenarioError("must be above 0", f"{key}.{name}")
        true_offset(spec)
        DisturbanceSchedule(spec.simulation.nuisances, self.airframe.rotor_count, self._model.dt)
        check_glitches(spec.simulation.nuisances)
        start, ground, key = (
            spec.simulation.initial_state,
            true_ground(spec),
            "simulation.initial_state",
        )
        if start is not None and ground is not None and self.read_state(start, key)[2] < ground:
            raise ScenarioError(
                f"is under the ground, at {ground:g} m; raise it, or lower that", key
            )

    def unused(self, spec: Sections) -> Iterator[Unused]:
        yield from unused_in_model(self._model)
        yield from unused_in_flight(spec)

    def read_state(self, value: Any, key: str) -> Array:
        return shapes.state(value, key, RIGID_BODY, 3)

    def read_normal(self, value: Any, key: str) -> Array:
        normal = self.read_state(value, key)
        if normal[YAW]:
            raise ScenarioError("bounds yaw, which a failure may cost; set that to 0", key)
        return normal

    def read_reference(self, value: Any) -> Array:
        return as_reference(shapes.vector(value or [0, 0, 0], "reference", 3, 4, RIGID_BODY))

    def reference_at(self, default: Array, position: Array, heading: float | None) -> Array:
        return np.append(position, [] if heading is None else heading)

    def heading_of(self, reference: Array) -> float | None:
        return float(reference[3]) if len(reference) == 4 else None

    def tracker(self, settings: Settings) -> Tracker:
        hover_thrusts = self.hovers[0].trim.thrusts
        return MultirotorTracker(self.airframe, self.system, self._model, settings, hover_thrusts)

    def diagnosis(self, settings: Settings) -> Diagnosis:
        return RotorDiagnosis(self.airframe.effectiveness, settings.initial_belief)

    def formulation(self, settings: Settings, solver: Solver, clock: Clock) -> Formulation:
        test_thrust = self._model.failures.test_thrust
        return FlightFormulation(
            self.airframe,
            self.hovers,
            self.system,
            settings,
            test_thrust,
            self.radius,
            solver,
            clock,
        )

    def plant(self, settings: Settings, random: np.random.Generator) -> Plant:
        return MultirotorPlant(self.airframe, self.hovers[settings.initial_mode], settings, random)

    def findings(self, settings: Settings) -> list[Finding]:
        return [
            super().findings(settings)[0],
            *setup_findings(self.airframe, settings),
            *obstacle_findings(self.airframe, self.radius, settings, settings.initial_state[:3]),
        ]

    def outlook(self, settings: Settings, mode: int) -> Survivability | None:
        name = self.system.mode_names[mode]
        return outlook(self.airframe, self.hovers[mode], mode, name, settings) if mode else None

    def guesses(self) -> list[Guess]:
        return [momentum_guess(self.airframe)] if self.airframe.momentum_is_guessed else []

    def as_built(self, spec: Sections) -> dict[str, Any]:
        centre = centre_of_mass(self._model) + true_offset(spec)
        return {"model.centre_of_mass": centre.tolist(), "simulation.nuisances.offset": [0, 0]}

    def drawn(self, ranges: Mapping[str, Any], random: np.random.Generator) -> dict[str, Any]:
        return draw_airframe(validated(Airframes, ranges, "airframes"), random)

    def ground(self, settings: Settings) -> Ground | None:
        legs = true_legs(self.airframe, settings)
        return None if legs is None else LevelGround(legs, without_floor(settings.safe_set))

    def spin(self, plant_states: Array) -> Array | None:
        return plant_states[:, YAW_RATE]

    def tracking_errors(self, plant_states: Array, reference: Array) -> Array:
        errors = plant_states - np.pad(reference[:3], (0, RIGID_BODY - 3))
        errors[:, YAW] = 0.0  # a heading is no cost of the task
        return errors


class HoveringMultirotor(Rotorcraft, LinearVehicle):
    """`linear: true`: the 12-state hover linearisation is taken for the true plant."""

    def __init__(self, model: MultirotorModel) -> None:
        self._model = model
        self.airframe, system = multirotor_system(model)
        super().__init__(system, (0, 1, 2), position_first=True)

    def unused(self, spec: Sections) -> Iterator[Unused]:
        yield from unused_in_model(self._model)
        yield from super().unused(spec)

    def check_can_fly(self) -> None:
        raise ScenarioError("cannot fly a vehicle; remove it", "model.linear")
