"""The filter model of a multirotor: an extended Kalman filter, valid at any heading.

The filter's state is the 12 measured states, a world force and a body torque. The motors follow
the commands alone, the same in every mode, so they are simulated beside the filter.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.imm import Imm
from jmls_mpc_ros.vehicles.multirotor.airframe import FORCE, TORQUE, Airframe
from jmls_mpc_ros.vehicles.rigid_state import (
    ANGLES,
    POSITION,
    RATES,
    RIGID_BODY,
    VELOCITY,
    YAW,
    wrap_angle,
)

_SIZE = RIGID_BODY + 6
_NOISE_STEP = 0.02  # s; the acceleration noises are stated over this time
# What the disturbances may be at the start, and the accelerations under an unknown command.
_START_ACCELERATION, _START_ANGULAR_ACCELERATION = 1.0, 1.0  # m/s^2, rad/s^2
_UNKNOWN_ACCELERATION, _UNKNOWN_ANGULAR_ACCELERATION = 20.0, 100.0
# Angles and positions drift from their integrals, more so in a filtered odometry than in truth.
_POSE_DRIFT = 0.005  # m and rad per root s


@dataclass(frozen=True, eq=False)
class MultirotorNoise:
    """The `estimator` section of a scenario describes these."""

    measurement: Array
    process_per_second: Array
    acceleration: float
    angular_acceleration: float
    model_error: float
    force_drift: float
    torque_drift: float


class MultirotorFilterModel:
    longest_step = 0.25

    def __init__(self, airframe: Airframe, noise: MultirotorNoise, hover_thrusts: Array) -> None:
        self._airframe, self._noise, self._hover_thrusts = airframe, noise, hover_thrusts
        self._motors = hover_thrusts
        self._inverse_inertia = np.linalg.inv(airframe.inertia)
        self._spin_per_thrust = self._inverse_inertia @ airframe.wrench_per_thrust[:, 1:]
        self.H, self.measurement_noise = np.eye(RIGID_BODY, _SIZE), noise.measurement

        self._steady_noise = block_diag(
            noise.process_per_second + _POSE_DRIFT**2 * np.diag([1.0] * 6 + [0.0] * 6),
            self._disturbance_covariance(noise.force_drift, noise.torque_drift),
        )
        self._jacobian = np.zeros((_SIZE, _SIZE))
        self._jacobian[POSITION, VELOCITY] = np.eye(3)
        self._jacobian[VELOCITY, VELOCITY] = -airframe.drag / airframe.mass * np.eye(3)
        self._jacobian[VELOCITY, FORCE] = np.eye(3) / airframe.mass
        self._jacobian[RATES, RATES] = -airframe.angular_drag * self._inverse_inertia
        self._jacobian[RATES, TORQUE] = self._inverse_inertia
        self._reported = np.r_[:RIGID_BODY, -6:0]

    def start(self, measurement: Array, belief: Array) -> tuple[Array, Array]:
        return self.extended(measurement, self.measurement_noise)

    def extended(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        """The filter's state also has the disturbances, which are not yet known."""
        unknown = self._disturbance_covariance(_START_ACCELERATION, _START_ANGULAR_ACCELERATION)
        return np.pad(state, (0, 6)), block_diag(covariance, unknown)

    def predict(self, imm: Imm, command: Array | None, dt: float) -> None:
        airframe, noise = self._airframe, self._noise
        before = self._motors
        thrusts = self._run_motors(self._hover_thrusts if command is None else command, dt)
        # The modes differ by little in state, so one linearisation at their mean serves all.
        mean = imm.belief @ imm.states
        rates = mean[RATES]
        lift = airframe.wrench_per_thrust[:, 0] @ thrusts / airframe.mass
        spin = self._spin_per_thrust @ thrusts
        (p, q, r), (hx, hy, hz) = rates.tolist(), (airframe.inertia @ rates).tolist()
        gyroscopic = np.array([q * hz - r * hy, r * hx - p * hz, p * hy - q * hx])
        up, up_by_angles, angle_rates = _kinematics(*(mean[ANGLES] + rates * (dt / 2)).tolist())

        jacobian = self._jacobian
        jacobian[ANGLES, RATES] = angle_rates
        derivative = imm.states @ jacobian.T
        derivative[:, VELOCITY] += lift[:, None] * up
        derivative[:, 8] -= airframe.gravity
        derivative[:, RATES] += spin - self._inverse_inertia @ gyroscopic
        half_step = np.eye(_SIZE) + jacobian * (dt / 2)
        states = imm.states + derivative @ (dt * half_step.T)
        jacobian = jacobian.copy()
        jacobian[VELOCITY, ANGLES] = up_by_angles * (imm.belief @ lift)

        # Errors of inertia grow with the torque, and errors of timing with its change.
        variances = np.empty((len(states), 6))
        if command is None:
            variances[:] = [_UNKNOWN_ACCELERATION**2] * 3 + [_UNKNOWN_ANGULAR_ACCELERATION**2] * 3
        else:
            change = self._spin_per_thrust @ (command - before)
            net = derivative[:, RATES]
            variances[:, :3] = noise.acceleration**2 + (noise.model_error**2) * (
                derivative[:, VELOCITY] ** 2 + ((command - before).sum() / airframe.mass * up) ** 2
            )
            variances[:, 3:] = noise.angular_acceleration**2 + noise.model_error**2 * (
                net**2 + change**2
            )
        kick = half_step[:, 6:RIGID_BODY]
        process = (kick * (variances * (dt * _NOISE_STEP))[:, None, :]) @ kick.T
        steady = self._steady_noise * dt
        if command is None:
            steady[RIGID_BODY:] = 0.0  # nothing is learnt about them, and nothing is forgotten
        imm.predict(states, np.eye(_SIZE) + dt * half_step @ jacobian, process + steady)

    def innovations(self, imm: Imm, measurement: Array) -> Array:
        innovations = measurement - imm.states[:, :RIGID_BODY]
        innovations[:, ANGLES] = (innovations[:, ANGLES] + math.pi) % (2 * math.pi) - math.pi
        return innovations

    def report(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        full = np.concatenate([state[:RIGID_BODY], self._motors, state[RIGID_BODY:]])
        full[3], full[YAW] = wrap_angle(full[3]), wrap_angle(full[YAW])
        full_covariance = np.zeros((len(full), len(full)))
        full_covariance[self._reported[:, None], self._reported] = covariance
        motors = np.arange(RIGID_BODY, len(full) - 6)
        full_covariance[motors, motors] = (0.01 * self._airframe.thrust_max) ** 2
        return full, full_covariance

    def _disturbance_covariance(self, acceleration: float, angular_acceleration: float) -> Array:
        force = self._airframe.mass * acceleration * np.eye(3)
        torque = self._airframe.inertia * angular_acceleration
        return np.asarray(block_diag(force @ force, torque @ torque))

    def _run_motors(self, command: Array, dt: float) -> Array:
        """Advance the motors, and return their mean thrust over the step."""
        airframe = self._airframe
        command = np.minimum(np.maximum(command, airframe.thrust_min), airframe.thrust_max)
        gap = self._motors - command
        lags = dt / np.maximum(np.where(gap < 0, airframe.lag_up, airframe.lag_down), 1e-9)
        left = np.exp(-lags)
        self._motors = command + gap * left
        return command + gap * (1 - left) / lags


def _kinematics(roll: float, pitch: float, yaw: float) -> tuple[Array, Array, Array]:
    """Body z in the world, its derivative by the angles, and angle rates per body rate."""
    sr, cr, sp, sy, cy = (
        math.sin(roll),
        math.cos(roll),
        math.sin(pitch),
        math.sin(yaw),
        math.cos(yaw),
    )
    cp = max(math.cos(pitch), 0.05)  # Z-Y-X angles are singular nose up and nose down
    up = [cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr]
    up_by_angles = [
        [sy * cr - cy * sp * sr, cy * cp * cr, -up[1]],
        [-cy * cr - sy * sp * sr, sy * cp * cr, up[0]],
        [-cp * sr, -sp * cr, 0.0],
    ]
    angle_rates = [[1.0, sr * sp / cp, cr * sp / cp], [0.0, cr, -sr], [0.0, sr / cp, cr / cp]]
    return np.array(up), np.array(up_by_angles), np.array(angle_rates)
