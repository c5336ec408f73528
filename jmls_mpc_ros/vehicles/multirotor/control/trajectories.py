"""The real-time iteration's memory: each mode's last plan, and the dynamics along it."""

import math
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
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RATES, RIGID_BODY, YAW


class Linearisation(NamedTuple):
    """The planned modes' trajectories, and x+ = A x + B u + c, which is exact along them."""

    modes: Modes
    states: Array  # x_0..x_H, by planned mode
    inputs: Array
    dynamics: Dynamics  # as a `Problem` takes them, by every mode or the same for all
    is_renewed: bool  # A and B are not the last ones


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

    def linearise(self, model: FlightModel, start: Array, modes: Modes) -> Linearisation:
        inputs, kept = self.inputs.take(modes, axis=0), self._jacobians
        flight = (model.body, model.effects_of(modes), start, inputs, self._step)
        if kept is not None and kept.model is model and kept.modes == modes:
            states = roll_out(*flight, ())
            if self._is_near(states, kept.states):
                return self._along(kept, states, inputs, is_renewed=False)
        size, rotors = len(self._scales), inputs.shape[2]
        A, B = (
            np.zeros((*inputs.shape[:2], size, size)),
            np.zeros((*inputs.shape[:2], size, rotors)),
        )
        states = roll_out(*flight, (A, B))
        spread = self.spread(A, modes), self.spread(B, modes)
        self._jacobians = _Jacobians(model, modes, states, A, B, spread)
        return self._along(self._jacobians, states, inputs, is_renewed=True)

    def _is_near(self, states: Array, before: Array) -> bool:
        moves = states - before
        if turns := round(moves.item(0, 0, YAW) / math.tau):
            moves[:, :, YAW] -= turns * math.tau
        return bool(np.abs(moves * self._scales).max() < ITERATION.max_move)

    def _along(
        self, kept: _Jacobians, states: Array, inputs: Array, is_renewed: bool
    ) -> Linearisation:
        c = states[:, 1:] - (kept.A @ states[:, :-1, :, None] + kept.B @ inputs[..., None])[..., 0]
        dynamics = Dynamics(*kept.spread, self.spread(c, kept.modes))
        return Linearisation(kept.modes, states, inputs, dynamics, is_renewed)

    def spread(self, stack: Array, modes: Modes) -> Array:
        """From a stack by planned mode to one that a `Problem` takes."""
        if len(modes) in (1, len(self.inputs)):
            return stack
        places = np.zeros(len(self.inputs), dtype=int)
        places[list(modes)] = range(len(modes))
        return stack.take(places, axis=0)
