"""The two figures that the failsafes judge a flight by: its thrust margin, and its spin to come."""

import math
from collections.abc import Callable, Sequence

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import DESCENT, MARGINS
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.rigid_state import CLIMB

UPWARD_FORCE = -4  # in the state, which ends with the learnt force and torque


def thrust_margin(state: Sequence[float], hover: Hover, weight: float, damaged: bool) -> float:
    """The thrust to spare in a hover: (the most thrust) / load - 1, up to an ample margin.

    The load is m g less the learnt upward force, which has any payload and any sag of the battery.
    A damaged vehicle may need all of its margin to bear its learnt torque. Its trim then falls
    short of the load, and the margin is that shortfall.
    """
    load = max(1 - state[UPWARD_FORCE] / weight, 1e-9)  # in weights
    margin = (1 + hover.thrust_margin) / load - 1
    if damaged and not hover.spins and 0 < margin < MARGINS.ample_thrust:
        trim = hover.trims.solve(state[UPWARD_FORCE:], 0.0)
        if (in_trim := float(hover.lift.dot(trim.thrusts)) / load - 1) < -MARGINS.trim_shortfall:
            return in_trim
    return min(margin, MARGINS.ample_thrust)


def within_its_lift(state: Array, sink: float, hover: Hover, weight: float) -> tuple[Array, float]:
    """The state to trim for and the speed to sink at, for a vehicle that cannot brake.

    Asked for lift that it lacks, a plan would spin and lean for a little more, and arrive on its
    side. So it trims for no more weight than it can carry when level.
    """
    lightened = state.copy()
    lightened[UPWARD_FORCE] = max(state[UPWARD_FORCE], -hover.thrust_margin * weight)
    return lightened, max(sink, -state.item(CLIMB) - DESCENT.falling_braking)


class SpinPrediction:
    """The yaw rate r that the vehicle is set to have after a time T: |r| + T d|r|/dt, in rad/s.

    The trend is taken from r and its recent mean. It is not followed past a spin at which the model
    says that drag or a wobble will stop it. `limit` is the most that the sensors can follow.
    """

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self._time: float | None = None
        self._mean = 0.0

    def is_notable(self, yaw_rate: float) -> bool:
        """Whether the spin is half way to one whose trend is followed."""
        return abs(yaw_rate) > MARGINS.harmless_spin * self.limit / 2

    def update(
        self, now: float, rate: float, holds: Callable[[float], bool], ahead: float
    ) -> float:
        """`holds` says if a yaw rate need not grow, and `ahead` is T. A harmless spin is 0."""
        smoothing = MARGINS.spin_smoothing
        share = 1.0 if self._time is None else min((now - self._time) / smoothing, 1.0)
        self._mean += share * (rate - self._mean)
        self._time = now
        spin, sign = abs(rate), math.copysign(1.0, rate)
        if spin <= MARGINS.harmless_spin * self.limit:
            return 0.0
        predicted = spin + ahead * sign * (rate - self._mean) / smoothing
        stop = MARGINS.stopped_spin * self.limit
        if spin < stop and predicted > self.limit and holds(sign * stop):
            return stop
        return predicted
