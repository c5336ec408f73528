"""A vehicle whose linear model is the truth, as in the paper."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.pacing.scales import Scales
from jmls_mpc_ros.core.problem import Clock, Solver
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.core.tracker import Tracker
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import shapes
from jmls_mpc_ros.schema.sections import Sections
from jmls_mpc_ros.schema.unused import Unused, keys_of
from jmls_mpc_ros.vehicles.formulation import Formulation
from jmls_mpc_ros.vehicles.linear.defaults import DEFAULTS, derived_weights, scales_of
from jmls_mpc_ros.vehicles.linear.paced_problem import PacedFormulation
from jmls_mpc_ros.vehicles.linear.plant import LinearPlant
from jmls_mpc_ros.vehicles.linear.problem import LinearFormulation, input_rate_of, with_position
from jmls_mpc_ros.vehicles.linear.tracker import LinearTracker
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.vehicle import Plant, Vehicle

_OF_MULTIROTOR_FILTER = (
    "acceleration_noise",
    "angular_acceleration_noise",
    "model_error",
    "force_drift",
    "torque_drift",
)


class LinearVehicle(Vehicle):
    """A plant that is its jump linear system, x+ = A x + B u + c in each mode.

    Its reference is a whole state. With `position_first`, a file may give that part alone.
    """

    def __init__(
        self,
        system: JumpLinearSystem,
        position_states: tuple[int, ...],
        position_first: bool = False,
    ) -> None:
        self.system, self.position_states = system, position_states
        self.plant_size = len(system.state_names)
        self._written_sizes = [self.plant_size]
        if position_first:
            self._written_sizes.append(len(position_states))
        self._scales: Scales | None = None

    def defaults(self, spec: Sections) -> Mapping[str, Mapping[str, Any]]:
        controller = spec.controller
        if controller.defaults == "paper":
            return {}
        # An input that is tied to a barrier's rate of decay leaves the barrier's zero dynamics to
        # themselves, and those may be unstable. So the pace keeps that rate in the first step.
        lead = (controller.prediction_step or spec.model.dt) if controller.horizon > 1 else 0.0
        return {"controller": {**DEFAULTS["controller"], "barrier_lead": lead}}

    def weights(self, settings: Settings) -> tuple[Array, Array] | None:
        controller = settings.spec.controller
        is_weighed = "Q" in controller.model_fields_set or controller.R is not None
        if controller.defaults == "paper" or is_weighed:
            return None
        return derived_weights(self._scales_of(settings), settings.safe_set)

    def check(self, spec: Sections) -> None:
        input_rate_of(self.system, spec.controller)
        for name in ("tilt_limit", "speed_limit", "spin_limit", "standoff_limit"):
            if getattr(spec.controller, name) is not None:
                problem = "applies to a nonlinear multirotor only; add a safe_set row instead"
                raise ScenarioError(problem, f"controller.{name}")
        given = {
            "simulation.plant": spec.simulation.plant.model_fields_set,
            "simulation.nuisances": spec.simulation.nuisances.model_fields_set,
            "landing": spec.landing,
            "obstacles": spec.obstacles,
            "controller.path_speed": spec.controller.path_speed,
            **{
                f"simulation.{name}": getattr(spec.simulation, name)
                for name in ("paths", "velocities", "tunnel", "boulders", "lidar")
            },
        }
        for key in filter(given.get, given):
            raise ScenarioError("applies to a nonlinear multirotor only; remove it", key)

    def unused(self, spec: Sections) -> Iterator[Unused]:
        reason = "only a nonlinear multirotor uses it"
        yield Unused("controller.velocity_timeout", reason)
        yield from keys_of("estimator", _OF_MULTIROTOR_FILTER, reason)
        if spec.controller.policy != "adaptive" and spec.controller.defaults == "paper":
            yield Unused("controller.max_detection_delay", "only the policy adaptive uses it")
        if spec.estimator.type == "oracle" and spec.controller.risk is None:
            for index in range(len(self.system.mode_names)):
                yield Unused(f"model.modes.{index}.H", "the oracle needs no measurement")
        if not spec.safe_set:
            of_barriers = ("barrier_lead", "risk", "reentry")
            yield from keys_of("controller", of_barriers, "safe_set is empty")

    def read_state(self, value: Any, key: str) -> Array:
        return shapes.state(value, key, *self._written_sizes)

    def reference_at(self, default: Array, position: Array, heading: float | None) -> Array:
        return with_position(default, self.position_states, position)

    def tracker(self, settings: Settings) -> Tracker:
        return LinearTracker(self.system, settings)

    def formulation(self, settings: Settings, solver: Solver, clock: Clock) -> Formulation:
        kind = (
            LinearFormulation if settings.spec.controller.defaults == "paper" else PacedFormulation
        )
        scales = partial(self._scales_of, settings)
        return kind(self.system, settings, self.position_states, scales, solver, clock)

    def _scales_of(self, settings: Settings) -> Scales:
        """Worked out once, and only if the weights, the pace or a preview needs them."""
        if self._scales is None:
            self._scales = scales_of(self.system, settings)
        return self._scales

    def plant(self, settings: Settings, random: np.random.Generator) -> Plant:
        return LinearPlant(self.system, settings)
