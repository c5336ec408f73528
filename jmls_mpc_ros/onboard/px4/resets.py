"""Keeping our world fixed to the place when PX4 resets its estimate.

EKF2 resets its position, height or heading when it takes up a sensor or gives one up. The estimate
jumps, and the vehicle does not. PX4's position controller then adds the jump to its set point
(`adjustSetpointForEKFResets`). Our goals, walls and ground would all have to move, so the jump is
taken off the position instead:

    position in the world = PX4's position + origin + offset

A new heading is passed on as it is, as PX4's axes do not turn with it: with the old one, thrust
would move the vehicle in another direction than the model says.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.onboard.position_error import narrowed
from jmls_mpc_ros.onboard.px4.frames import Motion
from jmls_mpc_ros.onboard.px4.parameters import PX4


class Jump(NamedTuple):
    """The size of one reset."""

    position: Array  # m, along the world's axes
    heading: float  # rad, counter-clockwise seen from above


def jump_between(before: Motion, after: Motion, interval: float) -> Jump:
    """The change in `interval`, s, that the mean velocity and rates do not explain.

    `vehicle_odometry` only counts resets. `vehicle_local_position` has the size of the last, but
    it comes at half the rate, and so after the jump has reached the controller.
    """
    moved = (before.velocity + after.velocity) * interval / 2
    turned = Rotation.from_rotvec((before.rates + after.rates) * interval / 2).as_matrix()
    unexplained = after.rotation @ (before.rotation @ turned).T
    heading = math.atan2(unexplained[1, 0], unexplained[0, 0])
    return Jump(after.position - before.position - moved, heading)


def turned_goal(
    status: Mapping[str, Any], jump: Jump, heading: float
) -> tuple[Array, float] | None:
    """The position and heading of a goal that keeps the vehicle from turning after a jump.

    `status` has the keys of `controller_status`, and `heading` is the vehicle's new one, rad. None
    if the controller follows a path or a velocity, which a goal would end.
    """
    if str(status.get("has_goal")) != "True" or abs(jump.heading) < PX4.least_turn:
        return None
    given = status["reference"]
    goal = np.array(given.split() if isinstance(given, str) else given, float)
    return goal[:3], goal.item(3) + jump.heading if len(goal) > 3 else heading


class Resets:
    """The sum of PX4's resets since arming, and whether it is too large to fly on.

    Either the old estimate or the new one was wrong, and nothing says which. So the walls may be
    off by `offset`. That is too much if, as the standard deviation of the position, it would leave
    no room in the safe set: about a quarter of the set's width in that direction.
    """

    def __init__(self, safe_set: SafeSet) -> None:
        self._safe_set = safe_set
        self.clear()

    def clear(self) -> None:
        """Take PX4's frame as it is, as on the ground before a flight."""
        self.offset = np.zeros(3)  # m
        self._turn = 0.0  # rad, under our control
        self._too_far = self._unmeasured = False

    def forget_turns(self) -> None:
        """While PX4 flies, as it resets its heading to the compass after every take-off."""
        self._turn = 0.0

    def take(self, before: Motion, after: Motion, interval: float) -> Jump:
        """A reset that came between two samples, which are `interval` s apart."""
        if interval > PX4.longest_reset_gap:
            self._unmeasured = True
            return Jump(np.zeros(3), 0.0)
        jump = jump_between(before, after, interval)
        self.offset = self.offset - jump.position
        self._turn += jump.heading
        self._too_far = not narrowed(self._safe_set, np.abs(self.offset))[1]
        return jump

    @property
    def troubles(self) -> list[str]:
        """Why the walls can no longer be trusted to be where the scenario has them."""
        found = []
        if self._too_far:
            size = np.linalg.norm(self.offset)
            found.append(f"PX4's position was reset by {size:.2f} m, too far for the safe set")
        if self._unmeasured:
            found.append("PX4's estimate was reset by an unknown amount, in a gap of its odometry")
        if abs(self._turn) > PX4.largest_turn:
            found.append(f"PX4's heading was reset by {math.degrees(abs(self._turn)):.0f} degrees")
        return found
