"""The nonlinear multirotor plant. It shares no dynamics code with the controller's model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from transforms3d.euler import euler2quat, quat2euler
from transforms3d.quaternions import quat2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.legs import Legs

_LONGEST_SUBSTEP = 0.005  # s, of the Runge-Kutta integration
_SUBSTEP_ON_LEGS = 0.001


@dataclass(frozen=True, eq=False)
class Parameters:
    """True parameters, in SI units. The body is forward-left-up."""

    mass: float
    inertia: Array
    gravity: float
    drag: float
    angular_drag: float
    rotor_positions: Array
    rotor_axes: Array
    yaw_per_thrust: Array
    lag_up: Array
    lag_down: Array
    rotor_drag: float = 0.0  # s/m: force in a rotor's plane, per unit of thrust and of speed
    legs: Legs | None = None


class RigidBody:
    """A quaternion rigid body behind first-order motors."""

    def __init__(self, vehicle: Parameters, state: Array, motors: Array) -> None:
        self._vehicle, self.mass = vehicle, vehicle.mass  # a load may change it
        self.motors = motors.copy()  # N, before any loss
        self.set_state(state)
        positions, axes = vehicle.rotor_positions, vehicle.rotor_axes
        torques = np.cross(positions, axes) + vehicle.yaw_per_thrust[:, None] * axes
        self._wrench = np.hstack([axes, torques])
        # Per rotor, from [velocity; rates] in the body to the wrench of its drag.
        to_hub = np.array([np.hstack([np.eye(3), np.cross(hub, np.eye(3))]) for hub in positions])
        in_plane = np.eye(3) - axes[:, :, None] * axes[:, None, :]
        self._rotor_drag = -vehicle.rotor_drag * to_hub.swapaxes(1, 2) @ in_plane @ to_hub
        self._inertia = vehicle.inertia.tolist()
        self._inverse_inertia = np.linalg.inv(vehicle.inertia).tolist()

    def state(self) -> Array:
        """Position, roll, pitch, yaw (Z-Y-X), world velocity, body rates."""
        y = self._y
        return np.array([*y[:3], *quat2euler(y[3:7], "sxyz"), *y[7:]])

    def set_state(self, state: Array) -> None:
        # Plain floats: at this size they are several times faster than arrays.
        attitude = euler2quat(*state[3:6], "sxyz")
        self._y: list[float] = np.concatenate([state[:3], attitude, state[6:]]).tolist()

    def advance(
        self,
        duration: float,
        command: Array,
        delivered: Array,
        force: Array,
        knock: Array | None = None,
    ) -> None:
        """`delivered` is the share of each motor's thrust that acts; `force` is in the world.

        `knock` is an acceleration in the world, and an angular one in the body.
        """
        vehicle, legs = self._vehicle, self._vehicle.legs
        if legs is not None and not legs.may_touch(self._y[2], self._y[9], duration):
            legs = None
        longest = _LONGEST_SUBSTEP if legs is None else _SUBSTEP_ON_LEGS
        substeps = max(1, math.ceil(duration / longest - 1e-9))
        step = duration / substeps
        # The motors have a closed form, sampled here at every half substep.
        lag = np.maximum(np.where(command > self.motors, vehicle.lag_up, vehicle.lag_down), 1e-12)
        times = np.arange(2 * substeps + 1)[:, None] * (step / 2) + 1e-10
        motors = command + (self.motors - command) * np.exp(-times / lag)
        thrusts = motors * delivered
        wrenches = thrusts @ self._wrench
        self.motors = motors[-1]
        if knock is not None:
            force = force + self.mass * knock[:3]
            wrenches[:, 3:] += vehicle.inertia @ knock[3:]

        y, push = self._y, force.tolist()
        for index in range(0, 2 * substeps, 2):
            acting = wrenches[index : index + 3]
            if legs is not None or vehicle.rotor_drag:
                acting = acting + self._resistance(y, thrusts[index + 1], legs)
            begin, middle, end = acting.tolist()
            k1 = self._derivative(y, begin, push)
            k2 = self._derivative(_along(y, k1, step / 2), middle, push)
            k3 = self._derivative(_along(y, k2, step / 2), middle, push)
            k4 = self._derivative(_along(y, k3, step), end, push)
            slope = [a + 2 * (b + c) + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
            y = _along(y, slope, step / 6)
        norm = math.hypot(*y[3:7])
        self._y = [*y[:3], *(part / norm for part in y[3:7]), *y[7:]]

    def _resistance(self, y: Sequence[float], thrusts: Array, legs: Legs | None) -> Array:
        """The wrench in the body from rotor drag and the ground. It is held over a substep."""
        rotation = quat2mat(y[3:7])
        motion = np.array([*(y[7:10] @ rotation), *y[10:]])
        drag = np.abs(thrusts) @ (self._rotor_drag @ motion)
        return drag if legs is None else drag + legs.wrench(y[2], rotation[2], motion)

    def _derivative(
        self, y: Sequence[float], wrench: Sequence[float], force: Sequence[float]
    ) -> list[float]:
        vehicle = self._vehicle
        w, i, j, k, vx, vy, vz, p, q, r = y[3:]
        (fx, fy, fz), damping = wrench[:3], vehicle.angular_drag
        # The rotors' force in the world: f + 2 w (u x f) + 2 u x (u x f), with u = (i, j, k).
        tx, ty, tz = 2 * (j * fz - k * fy), 2 * (k * fx - i * fz), 2 * (i * fy - j * fx)
        hx, hy, hz = _times(self._inertia, p, q, r)
        return [
            vx,
            vy,
            vz,
            (-i * p - j * q - k * r) / 2,
            (w * p + j * r - k * q) / 2,
            (w * q + k * p - i * r) / 2,
            (w * r + i * q - j * p) / 2,
            (fx + w * tx + j * tz - k * ty + force[0] - vehicle.drag * vx) / self.mass,
            (fy + w * ty + k * tx - i * tz + force[1] - vehicle.drag * vy) / self.mass,
            (fz + w * tz + i * ty - j * tx + force[2] - vehicle.drag * vz) / self.mass
            - vehicle.gravity,
            *_times(
                self._inverse_inertia,
                wrench[3] - damping * p - (q * hz - r * hy),
                wrench[4] - damping * q - (r * hx - p * hz),
                wrench[5] - damping * r - (p * hy - q * hx),
            ),
        ]


def _along(y: Sequence[float], slope: Sequence[float], step: float) -> list[float]:
    return [value + step * rate for value, rate in zip(y, slope, strict=True)]


def _times(matrix: Sequence[Sequence[float]], x: float, y: float, z: float) -> list[float]:
    return [a * x + b * y + c * z for a, b, c in matrix]
