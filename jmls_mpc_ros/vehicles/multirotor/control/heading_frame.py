"""The coordinates that a multirotor's problem is posed in."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, transposed
from jmls_mpc_ros.vehicles.multirotor.control.parameters import FRAME
from jmls_mpc_ros.vehicles.multirotor.model.airframe import FORCE
from jmls_mpc_ros.vehicles.rigid_state import (
    ANGLES,
    PITCH,
    RIGID_BODY,
    ROLL,
    YAW,
    YAW_RATE,
    wrap_angle,
)


class HeadingFrame:
    """The world turned about z to a multirotor's heading, where its hover model holds.

    Along the horizon it goes on turning, at `spin`. The yaw state counts from the present heading.
    `times` are those of x_0..x_H.
    """

    def __init__(self, size: int, weight: float, times: Array) -> None:
        self._weight, self._times = weight, times
        self._turned = (0, 6, size - 6)  # where position, velocity and force start
        self._identity, first = np.eye(size)[None], np.array(self._turned)
        self._places = (
            slice(None),
            np.r_[first, first + 1, first, first + 1],
            np.r_[first, first + 1, first + 1, first],
        )
        self._yaw = self.spin = 0.0
        self._turn_to(0.0)

    def state(self, world_state: Array) -> Array:
        state = world_state.tolist()  # plain floats: at this size they are quicker than arrays
        roll, pitch, self._yaw = state[ANGLES]
        spun = self.spin
        rate = min(max(state[YAW_RATE], -FRAME.max_spin), FRAME.max_spin)
        if abs(rate - spun) > 0.75 * FRAME.spin_step:
            self.spin = (
                FRAME.spin_step * round(rate / FRAME.spin_step)
                if abs(rate) > FRAME.min_spin
                else 0.0
            )
        if spun or self.spin or abs(wrap_angle(self._yaw - self._heading)) > FRAME.slack:
            self._turn_to(self._yaw)
        for start in self._turned:
            state[start], state[start + 1] = self._turn(state[start], state[start + 1])
        # Tilt is where the thrust points, seen from the frame; that holds at any offset.
        offset = self._yaw - self._heading
        forward, left = math.sin(pitch) * math.cos(roll), -math.sin(roll)
        cos, sin = math.cos(offset), math.sin(offset)
        pitch, minus_roll = _tilt(
            cos * forward - sin * left, sin * forward + cos * left, math.cos(pitch) * math.cos(roll)
        )
        state[ANGLES] = -minus_roll, pitch, 0.0
        # The force under which the linear model rests at the true vehicle's tilt and thrust.
        (fx, fy, fz), weight = state[FORCE], self._weight
        lean = _tilt(fx, fy, weight - fz)
        # The linear model also misses the lift that a steeper tilt costs.
        upright = max(math.cos(math.hypot(*state[3:5])), FRAME.min_upright)
        steeper = max(math.cos(max(math.hypot(*lean), FRAME.slight_tilt)) / upright, 1.0)
        thrust = steeper * math.hypot(fx, fy, weight - fz)
        state[FORCE] = weight * lean[0], weight * lean[1], weight - thrust
        return np.array(state)

    def out_of_frame(self) -> Callable[[Array], Array]:
        """The way back for a plan from the last state, which still holds once the frame turns."""
        return partial(_in_world, self.axes, self._yaw)

    def goal(self, reference: list[float]) -> tuple[float, ...]:
        """The position and yaw of a reference in the world."""
        turn = wrap_angle(reference[3] - self._yaw) if len(reference) > 3 else 0.0
        turn = min(max(turn, -FRAME.max_yaw_error), FRAME.max_yaw_error)
        return *self._turn(reference[0], reference[1]), reference[2], turn

    def turned(self, rows: Array) -> Array:
        """Vectors in the world, side by side in a row for each of x_0..x_H."""
        turns = self.axes[:, :3, :3].swapaxes(1, 2)
        return (rows.reshape(len(rows), -1, 3) @ turns).reshape(rows.shape)

    def _turn(self, x: float, y: float) -> tuple[float, float]:
        return self._cos * x + self._sin * y, self._cos * y - self._sin * x

    def _turn_to(self, heading: float) -> None:
        self._heading = heading
        self._cos, self._sin = math.cos(heading), math.sin(heading)
        headings = heading + self.spin * self._times if self.spin else np.array([heading])
        cos, sin = np.cos(headings), np.sin(headings)
        self.axes = self._identity.repeat(len(headings), axis=0)
        self.axes[self._places] = np.array([cos, cos, sin, -sin]).T.repeat(3, axis=1)


def _in_world(axes: Array, yaw: float, states: Array) -> Array:
    """The rigid body's 12 values at x_0..x_H. The plan's yaw counts from `yaw`."""
    world = apply(transposed(axes), states)[:, :RIGID_BODY]
    world[:, YAW] += yaw
    # The thrust's direction in the frame, and then as seen from the vehicle's own heading.
    tilt = np.hypot(states[:, ROLL], states[:, PITCH])
    across = np.sinc(tilt / np.pi) * (states[:, PITCH] - 1j * states[:, ROLL])
    across *= (axes[:, 0, 0] + 1j * axes[:, 0, 1]) * np.exp(-1j * world[:, YAW])
    world[:, ROLL], world[:, PITCH] = -np.arcsin(across.imag), np.arctan2(across.real, np.cos(tilt))
    world[:, YAW] = [wrap_angle(angle) for angle in world[:, YAW]]
    return world


def _tilt(x: float, y: float, z: float) -> tuple[float, float]:
    """A vector's angle from the vertical, split along x and y."""
    across = math.hypot(x, y)
    per_unit = math.atan2(across, z) / across if across > 0 else 0.0
    return x * per_unit, y * per_unit
