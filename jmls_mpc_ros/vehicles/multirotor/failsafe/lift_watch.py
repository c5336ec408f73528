"""Whether the rotors can go on carrying the vehicle, as it is learnt to be."""

import math
from collections.abc import Callable

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import GROUND_ERROR
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.model.trim import TrimSolver
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, YAW_RATE

# Shares of the weight: a margin that needs no look, one too small to steer with, and a clear lack.
_AMPLE, _SCANT, _SHORT = 0.3, 0.08, 0.01
_TO_BRAKE = 0.15  # the margin that it takes to stop the drop that follows a failure
# s of a scant margin, and of none after a failure. Just then, the learnt force is unsteady.
_PATIENCE, _DAMAGED_PATIENCE = 2.0, 0.3
_LOW_PATIENCE = 0.3  # s, near the ground, whose push would soon be taken for lift
_DOUBT_TIME = 2.0  # s after a belief that was not confirmed, in which that does not apply
_FORGETTING = 0.25  # s per s
_LONGEST_STEP = 0.1  # s
_MOST_BRAKING = 0.3  # m/s by which a fall is asked to slow


def within_its_lift(state: Array, sink: float, hover: Hover, weight: float) -> tuple[Array, float]:
    """The state to trim for and the speed to sink at, for a vehicle that cannot brake.

    Asked for lift that it lacks, a plan would spin and lean for a little more, and arrive on its
    side. So it trims for no more weight than it can carry when level.
    """
    lightened = state.copy()
    lightened[-4] = max(state[-4], -hover.thrust_margin * weight)
    return lightened, max(sink, -state.item(CLIMB) - _MOST_BRAKING)


class LiftWatch:
    def __init__(self, weight: float) -> None:
        self._weight = weight
        self.reset()

    def reset(self) -> None:
        self._time: float | None = None
        self._scant_for = self._short_for = 0.0
        self._doubted_at = -math.inf

    def cannot_brake(self, state: Array, hover: Hover) -> bool:
        return hover.thrust_margin + state.item(-4) / self._weight < _TO_BRAKE

    def falls_short(
        self,
        now: float,
        state: Array,
        hover: Hover,
        trim_solver: Callable[[float], TrimSolver],
        damaged: bool,
        suspect: bool,
        ground: float | None,
    ) -> bool:
        """The state ends with a force up and a torque. With `suspect`, a failure is believed."""
        dt = 0.0 if self._time is None else min(now - self._time, _LONGEST_STEP)
        self._time, force = now, state.item(-4) / self._weight
        spare = hover.thrust_margin + force
        short = damaged and spare <= 0
        if damaged and 0 < spare < _AMPLE:  # a standing torque may use that up
            trim = trim_solver(state.item(YAW_RATE)).solve(state[-4:].tolist(), 0.0)
            short = hover.lift.dot(trim.thrusts) + force < 1 - _SHORT
        self._short_for = self._short_for + dt if short else 0.0
        scant = short or spare < _SCANT
        self._scant_for = max(self._scant_for + (dt if scant else -_FORGETTING * dt), 0.0)
        self._doubted_at = now if suspect and not damaged else self._doubted_at
        doubtful = not damaged and now < self._doubted_at + _DOUBT_TIME
        low = ground is not None and state.item(HEIGHT) < ground + 2 * GROUND_ERROR
        patience = _LOW_PATIENCE if low and not doubtful else _PATIENCE
        return self._short_for > _DAMAGED_PATIENCE or self._scant_for > patience
