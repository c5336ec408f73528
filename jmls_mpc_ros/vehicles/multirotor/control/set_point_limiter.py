"""How far ahead of a multirotor its target may be.

A failure adds speed and tilt. A healthy plan that used all of their limits could stay feasible only
by cutting thrust, so that a failure would matter less, and the vehicle would sink.
"""

import math

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.rigid_state import PITCH, POSITION, ROLL, VELOCITY

# Found by tuning on simulated flights. The rest of each limit is kept for a failure.
CRUISE_SHARE = 0.7  # of the speed limit
BRAKING_SHARE = 0.35  # of the tilt limit, that a stop is planned with
_TILT_SHARE = 0.65  # of the tilt limit, that a change of velocity may ask for


class SetPointLimiter:
    """Shortens the way to the goal, so that the plan keeps some speed and tilt in reserve.

    The first mode's own feedback settles at the speed v = error / T, where T is its gain on
    velocity over its gain on position. So a limit on v is a limit on the error. `gains` are on each
    state in level flight, and `spin_gains` under the weights of a spin.
    """

    def __init__(
        self,
        gains: Array,
        spin_gains: Array,
        gravity: float,
        speed_limit: float | None,
        tilt_limit: float | None,
    ) -> None:
        gains, spin_gains = gains.clip(min=1e-9), spin_gains.clip(min=1e-9)
        self._times = [(each[VELOCITY] / each[POSITION]).tolist() for each in (gains, spin_gains)]
        self._cruise, tilt = CRUISE_SHARE * (speed_limit or math.inf), tilt_limit or math.inf
        self._largest_change = _TILT_SHARE * tilt * float(min(gains[[PITCH, ROLL]] / gains[6:8]))
        self._acceleration = _TILT_SHARE * tilt * gravity
        self._braking = BRAKING_SHARE * tilt * gravity

    def times(self, spin_share: float) -> list[float]:
        """T by axis, in s, when this share of the weights is a spin's."""
        level, spinning = self._times
        if not spin_share:
            return level
        return [
            one + spin_share * (other - one) for one, other in zip(level, spinning, strict=True)
        ]

    def lead(
        self, error: list[float], velocity: list[float], times: list[float], gentle: bool
    ) -> tuple[list[float], list[float] | None]:
        """The way to the target, from the way to the goal. `gentle` keeps tilt in reserve.

        For a change of velocity that takes long, it also gives the target an acceleration. A plan
        that chased a target which it cannot reach would use its thrust for that, and climb.
        """
        (tx, ty, tz), (x, y, z) = times, error
        vx, vy, vz = x / tx, y / ty, z / tz
        # Shortened along its own line, so the way to a goal in the safe set stays in it.
        stretch = max(1.0, math.hypot(vx, vy, vz) / self._cruise)
        if not gentle:
            return [x / stretch, y / stretch, z / stretch], None
        stoppable = math.sqrt(2 * self._braking * max(math.hypot(x, y), 1e-9))
        stretch = max(stretch, math.hypot(vx, vy) / stoppable)
        dx, dy = vx / stretch - velocity[0], vy / stretch - velocity[1]
        excess = max(1.0, math.hypot(dx, dy) / self._largest_change)
        chased = excess**-3  # the share of the change that is left to the feedback
        lead = [tx * (velocity[0] + chased * dx), ty * (velocity[1] + chased * dy), z / stretch]
        if excess == 1:
            return lead, None
        ahead = (1 / excess - chased) * self._acceleration / self._largest_change
        return lead, [ahead * dx, ahead * dy, 0.0]
