"""The nonlinear multirotor plant. It shares no dynamics code with the controller's model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from transforms3d.euler import euler2quat, quat2euler

from jmls_mpc_ros.arrays import Array

_LONGEST_SUBSTEP = 0.005  # s, of the Runge-Kutta integration


@dataclass(frozen=True, eq=False)
class Parameters:
    """True parameters, in SI units. The body is forward-left-up."""

    mass: float
    inertia: Array
    gravity: float
    drag: float
    angular_drag: float
    rotor_positions: Array
    yaw_per_thrust: Array
    lag_up: Array
    lag_down: Array


class RigidBody:
    """A quaternion rigid body behind first-order motors."""

    def __init__(self, vehicle: Parameters, state: Array, motors: Array) -> None:
        self._vehicle = vehicle
        self.motors = motors.copy()  # N, before any loss
        self.set_state(state)
        thrust_axis = np.array([0.0, 0.0, 1.0])
        torques = np.cross(vehicle.rotor_positions, thrust_axis)
        torques += np.outer(vehicle.yaw_per_thrust, thrust_axis)
        self._wrench = np.column_stack([np.ones(len(motors)), torques])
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

    def advance(self, duration: float, command: Array, delivered: Array, force: Array) -> None:
        """`delivered` is the share of each motor's thrust that acts; `force` is in the world."""
        vehicle, substeps = self._vehicle, max(1, math.ceil(duration / _LONGEST_SUBSTEP - 1e-9))
        step, push = duration / substeps, force.tolist()
        # The motors have a closed form, sampled here at every half substep.
        lag = np.maximum(np.where(command > self.motors, vehicle.lag_up, vehicle.lag_down), 1e-12)
        times = np.arange(2 * substeps + 1)[:, None] * (step / 2) + 1e-10
        motors = command + (self.motors - command) * np.exp(-times / lag)
        wrenches = ((motors * delivered) @ self._wrench).tolist()
        self.motors = motors[-1]

        y = self._y
        for index in range(0, 2 * substeps, 2):
            begin, middle, end = wrenches[index : index + 3]
            k1 = self._derivative(y, begin, push)
            k2 = self._derivative(_along(y, k1, step / 2), middle, push)
            k3 = self._derivative(_along(y, k2, step / 2), middle, push)
            k4 = self._derivative(_along(y, k3, step), end, push)
            slope = [a + 2 * (b + c) + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
            y = _along(y, slope, step / 6)
        norm = math.hypot(*y[3:7])
        self._y = [*y[:3], *(part / norm for part in y[3:7]), *y[7:]]

    def _derivative(
        self, y: Sequence[float], wrench: Sequence[float], force: Sequence[float]
    ) -> list[float]:
        vehicle = self._vehicle
        w, i, j, k, vx, vy, vz, p, q, r = y[3:]
        thrust, damping = wrench[0], vehicle.angular_drag
        hx, hy, hz = _times(self._inertia, p, q, r)
        return [
            vx,
            vy,
            vz,
            (-i * p - j * q - k * r) / 2,
            (w * p + j * r - k * q) / 2,
            (w * q + k * p - i * r) / 2,
            (w * r + i * q - j * p) / 2,
            (2 * (i * k + w * j) * thrust + force[0] - vehicle.drag * vx) / vehicle.mass,
            (2 * (j * k - w * i) * thrust + force[1] - vehicle.drag * vy) / vehicle.mass,
            ((1 - 2 * (i * i + j * j)) * thrust + force[2] - vehicle.drag * vz) / vehicle.mass
            - vehicle.gravity,
            *_times(
                self._inverse_inertia,
                wrench[1] - damping * p - (q * hz - r * hy),
                wrench[2] - damping * q - (r * hx - p * hz),
                wrench[3] - damping * r - (p * hy - q * hx),
            ),
        ]


def _along(y: Sequence[float], slope: Sequence[float], step: float) -> list[float]:
    return [value + step * rate for value, rate in zip(y, slope, strict=True)]


def _times(matrix: Sequence[Sequence[float]], x: float, y: float, z: float) -> list[float]:
    return [a * x + b * y + c * z for a, b, c in matrix]
