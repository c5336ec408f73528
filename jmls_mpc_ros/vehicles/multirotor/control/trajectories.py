"""The real-time iteration's memory: each mode's last plan, and the dynamics along it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Modes, Plan, Query
from jmls_mpc_ros.core.system import Dynamics
from jmls_mpc_ros.vehicles.multirotor.control.flight_model import FlightModel
from jmls_mpc_ros.vehicles.multirotor.control.parameters import ITERATION
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.model.rollout import roll_out
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RATES, RIGID_BODY, ROLL, YAW, YAW_RATE

Tick = Callable[[], None]  # called between pieces of work; it raises once the time is up
LevelTrims = Sequence[Array | None]  # by planned mode; None for one that cannot fly level


class Linearisation(NamedTuple):
    """The planned modes' trajectories, and x+ = A x + B u + c, which is exact along them."""

    modes: Modes
    states: Array  # x_0..x_H, by planned mode
    inputs: Array
    dynamics: Dynamics  # as a `Problem` takes them, by every mode or the same for all


class _Jacobians(NamedTuple):
    """A and B by planned mode, and what they were taken at."""

    model: FlightModel
    modes: Modes
    states: Array
    A: Array
    B: Array
    spread: tuple[Array, Array]


class Trajectories:
    """Flies each planned mode's last inputs from the new state, and linearises along the result.

    The flight gives c at each step. A and B depend only on the attitude, the rates and the thrusts,
    so they are kept until those have moved, and the solver then keeps its factorisation too.

    The flight has no feedback, so a sudden torque can tumble it, and a plan from there would make
    the tumble true. A mode that can fly level is then linearised about that, step by step.
    """

    def __init__(self, airframe: Airframe, horizon: int, step: float) -> None:
        self._horizon, self._step = horizon, step
        self._scales = np.zeros(RIGID_BODY + airframe.rotor_count)
        self._scales[ANGLES], self._scales[RATES] = 1.0, step
        self._scales[RIGID_BODY:] = 1 / airframe.weight
        self.inputs = np.zeros((len(airframe.effectiveness), horizon, airframe.rotor_count))
        self._shift = (0.0, np.eye(horizon))
        self.reset()

    def reset(self) -> None:
        self._planned: Modes = ()
        self._flown: tuple[int, float] | None = None  # the likeliest mode, and when
        self._jacobians: _Jacobians | None = None
        self._is_unused = False

    def advance(self, now: float, query: Query, hovers: tuple[Hover, ...]) -> bool:
        """Readies the inputs for a new step. True if the likeliest mode is another than before.

        That one's plan is being flown, so it moves on by the time that has passed. The others are
        of a jump that is always about to come. A mode that had no plan starts from its trim.
        """
        likeliest, flown = query.likeliest, self._flown
        if query.modes != self._planned:
            for mode in set(query.modes) - set(self._planned):
                self.inputs[mode] = hovers[mode].trim.thrusts
            self._planned = query.modes
        self._flown = (likeliest, now)
        if flown is None or flown[0] != likeliest:
            return True
        self.inputs[likeliest] = self._shifted_by(now - flown[1]).dot(self.inputs[likeliest])
        return False

    def _shifted_by(self, time: float) -> Array:
        """The matrix that gives the mean of the old inputs over each new step."""
        if abs(time - self._shift[0]) > 1e-6:
            steps = np.arange(self._horizon)
            places = (steps + time / self._step).clip(0, self._horizon - 1)
            self._shift = (time, np.maximum(1 - np.abs(places[:, None] - steps), 0.0))
        return self._shift[1]

    def keep(self, plan: Plan) -> None:
        self.inputs[list(plan.modes)] = plan.inputs
        self._is_unused = False

    def linearise(
        self, model: FlightModel, start: Array, modes: Modes, level_trims: LevelTrims, tick: Tick
    ) -> Linearisation:
        """Jacobians that no plan has come of yet are used once more, so that a solver which ran
        out of time can go on from where it stopped."""
        inputs, kept = self.inputs.take(modes, axis=0), self._jacobians
        effects = model.effects_of(modes)
        if kept is not None and kept.model is model and kept.modes == modes:
            states = roll_out(model.body, effects, start, inputs, self._step, ())
            is_unused, self._is_unused = self._is_unused, False
            if is_unused or self._is_near(states, kept.states):
                c = self.spread(_drifts(kept.A, kept.B, states, inputs), modes)
                return Linearisation(modes, states, inputs, Dynamics(*kept.spread, c))

        states, A, B = self._along(model, effects, start, inputs, tick)
        tilts = np.abs(states[:, :, ROLL:YAW]).max(axis=(1, 2)).tolist()
        tipped = [i for i, tilt in enumerate(tilts) if not tilt < ITERATION.max_tilt]
        tipped = [i for i in tipped if level_trims[i] is not None]
        spread = self.spread(A, modes), self.spread(B, modes)
        self._jacobians = None if tipped else _Jacobians(model, modes, states, A, B, spread)
        self._is_unused = True
        tick()
        c = _drifts(A, B, states, inputs)
        if tipped:
            inputs[tipped] = np.array([level_trims[i] for i in tipped])[:, None]
            level, trims = start.copy(), inputs[tipped, :1]
            level[ANGLES], level[RATES][:2] = (0.0, 0.0, states.item(0, 0, YAW)), 0.0
            for k in range(self._horizon):
                ends, a, b = self._along(model, effects[tipped], level, trims, tick)
                A[tipped, k], B[tipped, k], states[tipped, k + 1] = a[:, 0], b[:, 0], ends[:, 1]
                c[tipped, k] = _drifts(a, b, ends, trims)[:, 0]
                level[YAW] += level[YAW_RATE] * self._step
            spread = self.spread(A, modes), self.spread(B, modes)
        return Linearisation(modes, states, inputs, Dynamics(*spread, self.spread(c, modes)))

    def _along(
        self, model: FlightModel, effects: Array, start: Array, inputs: Array, tick: Tick
    ) -> tuple[Array, Array, Array]:
        """The states, A and B."""
        size, (modes, steps, rotors) = len(self._scales), inputs.shape
        A, B = np.zeros((modes, steps, size, size)), np.zeros((modes, steps, size, rotors))
        states, together = np.empty((modes, steps + 1, size)), ITERATION.modes_at_once
        for some in (slice(first, first + together) for first in range(0, modes, together)):
            tick()
            given = (model.body, effects[some], start, inputs[some], self._step)
            states[some] = roll_out(*given, (A[some], B[some]))
        return states, A, B

    def _is_near(self, states: Array, before: Array) -> bool:
        moves = states - before
        if turns := round(moves.item(0, 0, YAW) / math.tau):
            moves[:, :, YAW] -= turns * math.tau
        return bool(np.abs(moves * self._scales).max() < ITERATION.max_move)

    def spread(self, stack: Array, modes: Modes) -> Array:
        """From a stack by planned mode to one that a `Problem` takes."""
        if len(modes) in (1, len(self.inputs)):
            return stack
        places = np.zeros(len(self.inputs), dtype=int)
        places[list(modes)] = range(len(modes))
        return stack.take(places, axis=0)


def _drifts(A: Array, B: Array, states: Array, inputs: Array) -> Array:
    return states[:, 1:] - (A @ states[:, :-1, :, None] + B @ inputs[..., None])[..., 0]
