"""A multirotor from physical parameters, and its linearisation at hover."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import Dynamics
from jmls_mpc_ros.vehicles.multirotor.model.parameters import AIRFRAME
from jmls_mpc_ros.vehicles.rigid_state import (
    PITCH,
    RATES,
    RIGID_BODY,
    ROLL,
    VELOCITY,
)

DISTURBANCE_NAMES = ("force_x", "force_y", "force_z", "torque_x", "torque_y", "torque_z")

# The state is the measurement, each motor's lagged thrust, then the disturbances.
MOTORS = slice(RIGID_BODY, -6)  # N, as if every rotor were healthy
FORCE = slice(-6, -3)  # N, world frame
TORQUE = slice(-3, None)  # N m, body frame


@dataclass(frozen=True, eq=False)
class Airframe:
    """A multirotor's physical parameters, and what follows from them. Rotors are in input order.

    Rotor j, at r_j with the axis a_j, gives for a thrust T the force T a_j and the torque
    T (r_j x a_j + yaw_per_thrust_j a_j). It has the angular momentum
    momentum_j sqrt(T) a_j. In a mode, T is scaled by its effectiveness.
    """

    mass: float  # kg
    inertia: Array  # kg m^2, 3 x 3
    gravity: float  # m/s^2
    drag: float  # N s/m
    angular_drag: float  # N m s/rad
    positions: Array  # m from the centre of mass, one row a rotor
    axes: Array  # the thrust's direction in the body, likewise
    yaw_per_thrust: Array  # m, about its axis; negative for counter-clockwise from above
    momentum: Array  # N m s per root N, about its axis; positive for counter-clockwise
    momentum_is_guessed: bool  # the file does not give it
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

    @property
    def hover_thrust(self) -> float:
        """N per rotor, were they all to share the weight evenly."""
        return self.weight / self.rotor_count

    @cached_property
    def mean_lag(self) -> float:
        """Of the motors, up and down, s."""
        return float(np.mean([self.lag_up, self.lag_down]))

    @property
    def idle(self) -> Array:
        """The least that the motors can do. One that can reverse stops."""
        return np.maximum(self.thrust_min, 0.0)

    @cached_property
    def inverse_inertia(self) -> Array:
        return np.asarray(np.linalg.inv(self.inertia), np.float64)

    @cached_property
    def healthy_wrench(self) -> Array:
        """The matrix from rotor thrusts to [force; torque] in the body."""
        torques = np.cross(self.positions, self.axes) + self.yaw_per_thrust[:, None] * self.axes
        return np.hstack([self.axes, torques]).T

    @cached_property
    def healthy_acceleration(self) -> Array:
        """The same, to linear and angular acceleration."""
        return block_diag(np.eye(3) / self.mass, self.inverse_inertia) @ self.healthy_wrench

    @cached_property
    def wrench_per_thrust(self) -> Array:
        """Per mode."""
        return self.healthy_wrench * self.effectiveness[:, None, :]

    @cached_property
    def acceleration_per_thrust(self) -> Array:
        return self.healthy_acceleration * self.effectiveness[:, None, :]

    @cached_property
    def healthy_effect(self) -> Array:
        """`healthy_acceleration`, over the matrix from the thrusts' roots to the momentum."""
        return np.vstack([self.healthy_acceleration, self.axes.T * self.momentum])

    @cached_property
    def effects(self) -> Array:
        shares = self.effectiveness[:, None, :]
        return np.hstack(
            [self.healthy_effect[:6] * shares, self.healthy_effect[6:] * np.sqrt(shares)]
        )

    @cached_property
    def agility(self) -> float:
        """The roll or pitch acceleration that losing one rotor in a hover gives, rad/s^2."""
        return self.hover_thrust * float(np.hypot(*self.healthy_acceleration[3:5]).max())

    @property
    def twins(self) -> Array:
        """1 for each two rotors that share an arm."""
        places = self.positions[:, 0] + 1j * self.positions[:, 1]
        near = np.abs(places - places[:, None]) <= AIRFRAME.twin_distance * np.abs(places).mean()
        return np.asarray(near - np.eye(self.rotor_count))

    @property
    def reach(self) -> float:
        """To the tips of propellers that just miss each other, m."""
        gaps = np.linalg.norm(self.positions[:, None, :2] - self.positions[:, :2], axis=2)
        furthest = float(np.linalg.norm(self.positions, axis=1).max())
        apart = gaps[(self.twins == 0) & (gaps > 0)]
        return furthest + float(np.min(apart, initial=2 * furthest)) / 2

    @property
    def angular_scale(self) -> float:
        """The same unevenness of its rotors turns an agile vehicle this many times harder."""
        return min(max(self.agility / AIRFRAME.usual_agility, 1.0), AIRFRAME.max_angular_scale)

    @property
    def expected_drag_rate(self) -> float:
        """The angular drag over the inertia in yaw, 1/s. No real vehicle has none."""
        return float(self.angular_drag / self.inertia[2, 2]) or AIRFRAME.usual_drag_rate

    def hover_dynamics(self) -> Dynamics:
        """The 12 rigid-body states with instant motors, at a heading of zero."""
        modes = len(self.effectiveness)
        A, c = np.zeros((modes, RIGID_BODY, RIGID_BODY)), np.zeros((modes, RIGID_BODY))
        A[:, :6, 6:] = np.eye(6)
        A[:, 6, PITCH], A[:, 7, ROLL] = self.gravity, -self.gravity
        c[:, 8] = -self.gravity
        A[:, VELOCITY, VELOCITY] = -self.drag / self.mass * np.eye(3)
        A[:, RATES, RATES] = -self.angular_drag * self.inverse_inertia
        B = np.zeros((modes, RIGID_BODY, self.rotor_count))
        B[:, 6:] = self.acceleration_per_thrust
        return Dynamics(A, B, c)

    def extended_dynamics(self) -> Dynamics:
        """`hover_dynamics` behind first-order motors, pushed by constant disturbances."""
        body = self.hover_dynamics()
        modes, size = len(body.A), RIGID_BODY + self.rotor_count + 6
        # One linear lag stands for both directions.
        motor_rate = np.diag(
            1.0 / np.maximum((self.lag_up + self.lag_down) / 2, AIRFRAME.min_motor_lag)
        )
        A = np.zeros((modes, size, size))
        A[:, :RIGID_BODY, :RIGID_BODY] = body.A
        A[:, :RIGID_BODY, MOTORS] = body.B
        A[:, MOTORS, MOTORS] = -motor_rate
        A[:, VELOCITY, FORCE] = np.eye(3) / self.mass
        A[:, RATES, TORQUE] = self.inverse_inertia
        B = np.zeros((modes, size, self.rotor_count))
        B[:, MOTORS] = motor_rate
        c = np.zeros((modes, size))
        c[:, :RIGID_BODY] = body.c
        return Dynamics(A, B, c)
