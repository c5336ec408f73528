"""A multirotor from physical parameters, and its linearisation at hover."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import Dynamics
from jmls_mpc_ros.vehicles.rigid_state import PITCH, RATES, RIGID_BODY, ROLL, VELOCITY

DISTURBANCE_NAMES = ("force_x", "force_y", "force_z", "torque_x", "torque_y", "torque_z")

# The state is the measurement, each motor's lagged thrust, then the disturbances.
MOTORS = slice(RIGID_BODY, -6)  # N, as if every rotor were healthy
FORCE = slice(-6, -3)  # N, world frame
TORQUE = slice(-3, None)  # N m, body frame


@dataclass(frozen=True, eq=False)
class Airframe:
    """Rotors push along body z. Per-rotor values are in input order."""

    mass: float  # kg
    inertia: Array  # kg m^2, 3 x 3
    gravity: float  # m/s^2
    drag: float  # N s/m
    angular_drag: float  # N m s/rad
    positions: Array  # m from the centre of mass, one row a rotor
    yaw_per_thrust: Array  # m; negative for a rotor that spins counter-clockwise from above
    thrust_min: Array  # N
    thrust_max: Array  # N
    lag_up: Array  # s
    lag_down: Array  # s
    effectiveness: Array  # per mode and rotor, the share of its thrust that it delivers

    @property
    def rotor_count(self) -> int:
        return len(self.positions)

    @property
    def weight(self) -> float:
        return self.mass * self.gravity

    @cached_property
    def wrench_per_thrust(self) -> Array:
        """Per mode, the matrix from rotor thrusts to [total thrust; body torque]."""
        x, y = self.positions[:, 0], self.positions[:, 1]
        healthy = np.array([np.ones_like(x), y, -x, self.yaw_per_thrust])
        return healthy * self.effectiveness[:, None, :]

    def hover_dynamics(self) -> Dynamics:
        """The 12 rigid-body states at hover and zero yaw, with instant motors."""
        modes = len(self.effectiveness)
        inverse_inertia = np.linalg.inv(self.inertia)
        A = np.zeros((modes, RIGID_BODY, RIGID_BODY))
        A[:, :6, 6:] = np.eye(6)
        A[:, 6, PITCH] = self.gravity
        A[:, 7, ROLL] = -self.gravity
        A[:, VELOCITY, VELOCITY] = -self.drag / self.mass * np.eye(3)
        A[:, RATES, RATES] = -self.angular_drag * inverse_inertia
        B = np.zeros((modes, RIGID_BODY, self.rotor_count))
        B[:, 8] = self.wrench_per_thrust[:, 0] / self.mass
        B[:, RATES] = inverse_inertia @ self.wrench_per_thrust[:, 1:]
        c = np.zeros((modes, RIGID_BODY))
        c[:, 8] = -self.gravity
        return Dynamics(A, B, c)

    def extended_dynamics(self) -> Dynamics:
        """`hover_dynamics` behind first-order motors, pushed by constant disturbances."""
        body = self.hover_dynamics()
        modes, size = len(body.A), RIGID_BODY + self.rotor_count + 6
        # One linear lag stands for both directions. The floor keeps an instant motor finite.
        motor_rate = np.diag(1.0 / np.maximum((self.lag_up + self.lag_down) / 2, 1e-4))
        A = np.zeros((modes, size, size))
        A[:, :RIGID_BODY, :RIGID_BODY] = body.A
        A[:, :RIGID_BODY, MOTORS] = body.B
        A[:, MOTORS, MOTORS] = -motor_rate
        A[:, VELOCITY, FORCE] = np.eye(3) / self.mass
        A[:, RATES, TORQUE] = np.linalg.inv(self.inertia)
        B = np.zeros((modes, size, self.rotor_count))
        B[:, MOTORS] = motor_rate
        c = np.zeros((modes, size))
        c[:, :RIGID_BODY] = body.c
        return Dynamics(A, B, c)
