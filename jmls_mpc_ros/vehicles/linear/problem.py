"""A linear vehicle's problem: track a state or a preview of states, in the world."""

from collections.abc import Callable
from contextlib import suppress
from operator import itemgetter

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, finite_vector, transposed
from jmls_mpc_ros.core.input_rate import InputRate
from jmls_mpc_ros.core.latency import SteppedLatency
from jmls_mpc_ros.core.pacing.parameters import LARGEST_GROWTH
from jmls_mpc_ros.core.problem import Bounds, Cost, Problem, Query, Targets
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.core.terminal_cost import riccati_costs, riccati_step
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.schema import shapes
from jmls_mpc_ros.schema.sections import ControllerSection
from jmls_mpc_ros.vehicles.formulation import Formulation
from jmls_mpc_ros.vehicles.linear.defaults import scales_of
from jmls_mpc_ros.vehicles.linear.preview import PreviewFit
from jmls_mpc_ros.vehicles.settings import Settings

# Added to B'B, of each diagonal entry, so that inputs with the same effect share the work.
_DAMPING = 1e-12


def input_rate_of(system: JumpLinearSystem, controller: ControllerSection) -> InputRate:
    """Raises ScenarioError."""
    n, m = system.dynamics.B.shape[1:]
    weight = limit = None
    if controller.R_rate is not None:
        weight = shapes.weight(controller.R_rate, "controller.R_rate", m)
    if controller.input_rate_limit is not None:
        key = "controller.input_rate_limit"
        limit = shapes.vector(controller.input_rate_limit, key, m, repeat=True)
        if limit.min() <= 0:
            raise ScenarioError("must be above 0", key)
        if controller.guarantee is not None:
            problem = "is not kept by controller.guarantee; make the input a state, with walls"
            raise ScenarioError(problem, key)
    return InputRate(n, m, weight, limit)


class LinearFormulation(Formulation):
    """The plain method. `terminal` is each mode's cost after the horizon, if it is known."""

    def __init__(
        self,
        system: JumpLinearSystem,
        settings: Settings,
        position_states: tuple[int, ...],
        terminal: Array | None = None,
    ) -> None:
        self._system, self._settings, self._position_states = system, settings, position_states
        self._preview_fit: PreviewFit | None = None
        controller, self._step = settings.spec.controller, settings.prediction_step
        self._rate = rate = input_rate_of(system, controller)
        plant, self._period = system.over(self._step), system.dt
        self._plant = Dynamics(*(part[:, None] for part in plant))  # by mode and step
        self._size, self._has_terminal_cost = len(system.state_names), controller.terminal_cost
        dynamics = rate.dynamics(plant)
        Q = np.tile(rate.state_weight(settings.Q), (len(plant.A), 1, 1))
        if terminal is None or not controller.terminal_cost:
            terminal = (
                riccati_costs(dynamics, Q, settings.R, rate.size) if controller.terminal_cost else Q
            )
        self._largest_cost = LARGEST_GROWTH * terminal.max()
        cost = Cost(Q, terminal, settings.R)
        super().__init__(system, settings, cost, rate.rows(self._step), dynamics=dynamics)
        self._trim_map: Array | None = system.trim_map()  # until the dynamics are replaced
        self._reference = b""
        self._input_identity = np.eye(len(settings.R))
        self._in_world = itemgetter(np.s_[..., : self._size])

    def set_dynamics(self, mode: int, dynamics: Dynamics) -> None:
        steps = max(len(dynamics.A), self._plant.A.shape[1])
        plant = Dynamics(*[part.repeat(steps // part.shape[1], axis=1) for part in self._plant])
        plant.A[mode], plant.B[mode], plant.c[mode] = dynamics
        if _is_same(plant, self._plant):
            return
        self._plant, self._dynamics = plant, self._rate.dynamics(plant)
        self.latency = SteppedLatency(plant, self._step)
        self._trim_map, self._reference = None, b""
        self._follow(mode, dynamics)
        if self._tightening is not None:
            ahead = self._dynamics.A[:, 0, :, : self._size]
            self._tightening = self._tightening._replace(A=ahead)
            self.keep_inside(self.walls)

    def _follow(self, mode: int, dynamics: Dynamics) -> None:
        """Bring the terminal cost toward new dynamics, by one step of Riccati's recursion."""
        if not self._has_terminal_cost:
            return
        (Q, terminal, R), (A, B, _) = self._cost, self._dynamics
        with suppress(np.linalg.LinAlgError):
            cost = riccati_step(A[mode, -1], B[mode, -1], Q[mode], R, terminal[mode])
            if cost.max() < self._largest_cost:  # else the mode cannot be stabilised
                self._cost = Cost(Q, terminal.copy(), R)
                self._cost.terminal[mode] = cost

    def preview(self, rows: Array) -> Array:
        given = finite_vector(rows, "the reference", rows.size).reshape(rows.shape)
        sizes = {self._size, len(self._position_states)}
        if rows.shape[1] not in sizes:
            expected = " or ".join(map(str, sorted(sizes)))
            raise InputError(
                f"the reference's rows have {rows.shape[1]} values, expected {expected}"
            )
        if rows.shape[1] == self._size:
            return given
        if self._preview_fit is None:
            system, settings = self._system, self._settings
            first, scales = system.over(self._step).at(0), scales_of(system, settings)
            positions = self._position_states
            self._preview_fit = PreviewFit(first, positions, settings.reference, scales, len(rows))
        return self._preview_fit.states(given)

    def into_frame(self, world_state: Array, likeliest: int) -> Array:
        if not self._rate.is_used:
            return world_state
        if self.last_input is None:  # the plant is taken to have been held where it is
            trim = self._trims(world_state[None])[likeliest, 0]
            self.last_input = np.clip(trim, *self._box)
        return self._rate.state(world_state, self.last_input)

    def out_of_frame(self) -> Callable[[Array], Array]:
        return self._in_world

    def limited(self, command: Array) -> Array:
        if self.last_input is None:
            return command
        return self._rate.limited(command, self.last_input, self._period)

    def targets(self, state: Array, reference: Array) -> Targets:
        """`reference` is a state, or has a row for each of x_1..x_H."""
        if reference.tobytes() != self._reference:
            self._reference, rows = reference.tobytes(), reference.reshape(-1, self._size)
            self._targets = self._tracking(rows[None], self._trims(rows))
        return self._targets

    def _tracking(self, states: Array, trims: Array) -> Targets:
        """From the plant's states and inputs, by mode and step."""
        if not self._rate.is_used:
            return Targets(states, trims)
        steps = max(states.shape[1], trims.shape[1])
        longer = np.zeros((len(trims), steps, self._rate.size))
        longer[..., : self._size], longer[..., self._size :][..., : trims.shape[2]] = states, trims
        return Targets(longer, trims)

    def _trims(self, rows: Array) -> Array:
        """By mode and step, the least input that best takes each row of states to the next."""
        if len(rows) == 1 and self._trim_map is not None:
            return (self._trim_map @ np.append(rows, 1.0))[:, None]
        # No row comes before the first, so the first input is the same as the second.
        starts, ends = rows, rows
        if len(rows) > 1:
            starts, ends = np.concatenate([rows[:1], rows[:-1]]), rows.copy()
            ends[0] = rows[1]
        A, B, c = self._plant
        if self._no_trim is not None:  # then only a step with no plan needs it, and only the first
            A, B, c, starts, ends = A[:, :1], B[:, :1], c[:, :1], starts[:1], ends[:1]
        pulls = transposed(B) @ (ends - apply(A, starts) - c)[..., None]
        curvatures = transposed(B) @ B
        curvatures += (_DAMPING * curvatures + 1e-300) * self._input_identity
        trims = np.linalg.solve(curvatures, pulls)[..., 0]
        return np.minimum(np.maximum(trims, self._box.input_min), self._box.input_max)

    def problem(
        self, state: Array, targets: Targets, covariance: Array | None, query: Query
    ) -> Problem:
        problem = super().problem(state, targets, covariance, query)
        if self._rate.limit is None or self._step == self._period:
            return problem
        # The first change is made in one control period, and the others in a prediction step.
        bounds = Bounds(*(side.copy() for side in problem.bounds))
        for side in bounds:
            side[:, 0, len(self.walls) :] *= self._period / self._step
        return problem._replace(bounds=bounds)


def _is_same(one: Dynamics, other: Dynamics) -> bool:
    return one.B.tobytes() == other.B.tobytes() and (
        one.A.tobytes() == other.A.tobytes() and one.c.tobytes() == other.c.tobytes()
    )
