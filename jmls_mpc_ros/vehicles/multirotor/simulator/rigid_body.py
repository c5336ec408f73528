"""The nonlinear multirotor plant. It shares no dynamics code with the controller's model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from transforms3d.euler import euler2quat, quat2euler
from transforms3d.quaternions import quat2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.model import motion
from jmls_mpc_ros.vehicles.multirotor.simulator.landing_gear import LandingGear
from jmls_mpc_ros.vehicles.multirotor.simulator.parameters import PLANT

# As `LandingGear.for_c` gives it, with no ground.
_IN_THE_AIR = np.zeros((4, 3)), [-math.inf, 0.0, 0.0, 0.0, 0.0]


@dataclass(frozen=True, eq=False)
class TrueVehicle:
    """True parameters, in SI units. The body is forward-left-up."""

    mass: float
    inertia: Array
    gravity: float
    drag: float
    angular_drag: float
    rotor_positions: Array
    rotor_axes: Array
    yaw_per_thrust: Array
    momentum: Array  # of each rotor about its axis, per root of its thrust
    lag_up: Array
    lag_down: Array
    rotor_drag: float = 0.0  # s/m: force in a rotor's plane, per unit of thrust and of speed
    legs: LandingGear | None = None


class RigidBody:
    """Integrates a rigid body behind first-order motors, by Runge-Kutta.

        m dv/dt = R F + force - drag v - m g e_z        dq/dt = q (0, w) / 2
        J dw/dt = M - w x (J w + h) - dh/dt - angular_drag w

    F and M are the wrench in the body: of the rotors, of their drag, and of the ground. h is the
    rotors' angular momentum, and each one's speed goes with the root of the thrust that it gives.
    What a failure takes of that goes to the air or off with a propeller, and not to the frame.
    """

    def __init__(self, vehicle: TrueVehicle, state: Array, motors: Array) -> None:
        self._vehicle = vehicle
        self.mass = vehicle.mass  # a load may change it
        self.motors = motors.astype(float)  # N, before any loss
        self.set_state(state)
        positions, axes = vehicle.rotor_positions, vehicle.rotor_axes
        torques = np.cross(positions, axes) + vehicle.yaw_per_thrust[:, None] * axes
        self._wrench = np.hstack([axes, torques])
        self._momenta = vehicle.momentum[:, None] * axes
        # Per rotor, from [velocity; rates] in the body to the wrench of its drag.
        to_hub = np.array([np.hstack([np.eye(3), np.cross(hub, np.eye(3))]) for hub in positions])
        in_plane = np.eye(3) - axes[:, :, None] * axes[:, None, :]
        self._rotor_drag = -vehicle.rotor_drag * to_hub.swapaxes(1, 2) @ in_plane @ to_hub
        self._lags = np.maximum([vehicle.lag_up, vehicle.lag_down], 1e-12)
        self._inertias = np.array([vehicle.inertia, np.linalg.inv(vehicle.inertia)])
        self._inertia, self._inverse_inertia = self._inertias.tolist()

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
        longest = PLANT.max_substep if legs is None else PLANT.max_substep_on_legs
        substeps = max(1, math.ceil(duration / longest - 1e-9))
        push = np.zeros(6)  # a force in the world, and a torque in the body
        push[:3] = force
        if knock is not None:
            push += np.concatenate([self.mass * knock[:3], vehicle.inertia @ knock[3:]])
        integrate = self._integrate if motion.COMPILED is None else self._integrate_in_c
        y = integrate(substeps, duration / substeps, command, delivered, push, legs)
        norm = math.hypot(*y[3:7])
        self._y = [*y[:3], *(part / norm for part in y[3:7]), *y[7:]]

    def _integrate_in_c(
        self,
        substeps: int,
        step: float,
        command: Array,
        delivered: Array,
        push: Array,
        legs: LandingGear | None,
    ) -> list[float]:
        assert motion.COMPILED is not None
        vehicle = self._vehicle
        y = np.array(self._y)
        feet, ground = _IN_THE_AIR if legs is None else legs.for_c()
        scalars = [self.mass, vehicle.gravity, vehicle.drag, vehicle.angular_drag, *ground]
        given = y, self.motors, command, delivered, push, np.array(scalars, dtype=float)
        fixed = self._lags, self._wrench, self._momenta, self._rotor_drag, self._inertias, feet
        motion.COMPILED.advance_plant(len(command), substeps, step, *given, *fixed)
        return y.tolist()

    def _integrate(
        self,
        substeps: int,
        step: float,
        command: Array,
        delivered: Array,
        push: Array,
        legs: LandingGear | None,
    ) -> list[float]:
        # The motors have a closed form, sampled here at every half substep.
        lag = np.where(command > self.motors, *self._lags)
        times = np.arange(2 * substeps + 1)[:, None] * (step / 2) + 1e-10
        motors = command + (self.motors - command) * np.exp(-times / lag)
        thrusts = motors * delivered
        wrenches = thrusts @ self._wrench
        wrenches[:, 3:] += push[3:]
        ends = np.vstack([self.motors, motors[2::2]]) * delivered
        momenta = np.copysign(np.sqrt(np.abs(ends)), ends) @ self._momenta
        self.motors = motors[-1]

        y, force = self._y, push[:3].tolist()
        for index in range(0, 2 * substeps, 2):
            before, after = momenta[index // 2 : index // 2 + 2]
            acting = wrenches[index : index + 3] - np.append(np.zeros(3), after - before) / step
            if legs is not None or self._vehicle.rotor_drag:
                acting = acting + self._resistance(y, thrusts[index + 1], legs)
            spinning = [before, (before + after) / 2, after]
            begin, middle, end = np.hstack([acting, spinning]).tolist()
            k1 = self._derivative(y, begin, force)
            k2 = self._derivative(_along(y, k1, step / 2), middle, force)
            k3 = self._derivative(_along(y, k2, step / 2), middle, force)
            k4 = self._derivative(_along(y, k3, step), end, force)
            slope = [a + 2 * (b + c) + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
            y = _along(y, slope, step / 6)
        return y

    def _resistance(self, y: Sequence[float], thrusts: Array, legs: LandingGear | None) -> Array:
        """The wrench in the body from rotor drag and the ground. It is held over a substep."""
        rotation = quat2mat(y[3:7])
        twist = np.array([*(y[7:10] @ rotation), *y[10:]])
        drag = np.abs(thrusts) @ (self._rotor_drag @ twist)
        return drag if legs is None else drag + legs.wrench(y[2], rotation[2], twist)

    def _derivative(
        self, y: Sequence[float], wrench: Sequence[float], force: Sequence[float]
    ) -> list[float]:
        """`wrench` is followed by the rotors' momentum."""
        vehicle = self._vehicle
        w, i, j, k, vx, vy, vz, p, q, r = y[3:]
        fx, fy, fz = wrench[:3]
        damping = vehicle.angular_drag
        # The rotors' force in the world: f + 2 w (u x f) + 2 u x (u x f), with u = (i, j, k).
        tx, ty, tz = 2 * (j * fz - k * fy), 2 * (k * fx - i * fz), 2 * (i * fy - j * fx)
        hx, hy, hz = _along(_times(self._inertia, p, q, r), wrench[6:], 1.0)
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
