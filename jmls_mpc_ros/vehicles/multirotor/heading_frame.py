"""The coordinates that a multirotor's problem is posed in."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.airframe import FORCE
from jmls_mpc_ros.vehicles.rigid_state import PITCH, ROLL, YAW, YAW_RATE, wrap_angle

# Turning the frame rebuilds the barrier rows, so it waits until the heading is this far off, rad.
_HEADING_SLACK = 0.06
# Larger errors than these would trade position for yaw, which is weak and not a matter of safety.
_LARGEST_YAW_ERROR = 0.5  # rad
_LARGEST_YAW_RATE = 1.0  # rad/s


class HeadingFrame:
    """The world turned about z to a multirotor's heading, where its hover model holds.

    p is [state; position and yaw to reach; 1]. The yaw state counts from the present heading.
    `lead` is the furthest that the target may be ahead along each axis, m.
    """

    def __init__(self, size: int, weight: float, lead: Array) -> None:
        self._size, self._weight, self._lead = size, weight, lead
        self._yaw = 0.0
        self._turn_to(0.0)

    def state(self, world_state: Array) -> Array:
        roll, pitch, self._yaw = world_state[3:6].tolist()
        if abs(wrap_angle(self._yaw - self._heading)) > _HEADING_SLACK:
            self._turn_to(self._yaw)
        state: Array = self.axes @ world_state
        # Tilt is where the thrust points, seen from the frame; that holds at any offset.
        offset = self._yaw - self._heading
        forward, left = math.sin(pitch) * math.cos(roll), -math.sin(roll)
        cos, sin = math.cos(offset), math.sin(offset)
        up = (
            cos * forward - sin * left,
            sin * forward + cos * left,
            math.cos(pitch) * math.cos(roll),
        )
        pitch, minus_roll = _tilt(*up)
        state[ROLL], state[PITCH], state[YAW] = -minus_roll, pitch, 0.0
        # The force under which the linear model rests at the true vehicle's tilt and thrust.
        fx, fy, fz = state[FORCE].tolist()
        lean, weight = _tilt(fx, fy, self._weight - fz), self._weight
        state[FORCE] = weight * lean[0], weight * lean[1], weight - math.hypot(fx, fy, weight - fz)
        state[YAW_RATE] = min(max(state[YAW_RATE], -_LARGEST_YAW_RATE), _LARGEST_YAW_RATE)
        return state

    def parameters(self, state: Array, reference: Array) -> Array:
        # Shortened along its own line, so the way to a goal in the safe set stays in it.
        way = self.axes[:3, :3] @ reference[:3] - state[:3]
        way /= max(1.0, float(np.linalg.norm(way / self._lead)))
        turn = wrap_angle(reference[3] - self._yaw) if len(reference) > 3 else 0.0
        turn = min(max(turn, -_LARGEST_YAW_ERROR), _LARGEST_YAW_ERROR)
        return np.concatenate([state, state[:3] + way, [turn, 1.0]])

    def _turn_to(self, heading: float) -> None:
        self._heading = heading
        cos, sin = math.cos(heading), math.sin(heading)
        axes = np.eye(self._size)
        for start in (0, 6, self._size - 6):  # position, velocity, force
            axes[start : start + 2, start : start + 2] = [[cos, sin], [-sin, cos]]
        self.axes = axes


def _tilt(x: float, y: float, z: float) -> tuple[float, float]:
    """A vector's angle from the vertical, split along x and y."""
    across = math.hypot(x, y)
    per_unit = math.atan2(across, z) / across if across > 0 else 0.0
    return x * per_unit, y * per_unit
