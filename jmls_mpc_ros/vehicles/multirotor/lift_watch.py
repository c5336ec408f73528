"""Whether the rotors that are left can carry the vehicle, as it is learnt to be."""

from collections.abc import Callable

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.trim import TrimSolver
from jmls_mpc_ros.vehicles.rigid_state import YAW_RATE

_AMPLE, _SHORT = 0.3, 0.01  # of the weight: a margin that needs no look, and a lack that counts
_LASTING = 0.3  # s; the learnt force is unsteady just after a failure


class LiftWatch:
    def __init__(self, weight: float) -> None:
        self._weight = weight
        self.reset()

    def reset(self) -> None:
        self._short_since: float | None = None

    def falls_short(
        self, now: float, state: Array, hover: Hover, trim_solver: Callable[[float], TrimSolver]
    ) -> bool:
        """The state ends with a force up and a torque."""
        force = state.item(-4) / self._weight
        spare = hover.thrust_margin + force
        if 0 < spare < _AMPLE:  # a standing torque may use that up
            trim = trim_solver(state.item(YAW_RATE)).solve(state[-4:].tolist(), 0.0)
            spare = hover.lift.dot(trim.thrusts) + force - (1 - _SHORT)
        if spare > 0:
            self._short_since = None
            return False
        self._short_since = now if self._short_since is None else self._short_since
        return now - self._short_since > _LASTING
