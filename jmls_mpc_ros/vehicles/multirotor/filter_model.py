"""The filter model of a multirotor: an extended Kalman filter, valid at any heading.

The filter's state is the 12 measured states, a world force and a body torque. The motors follow
the commands alone, the same in every mode, so they are simulated beside the filter.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.blas import idamax

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.imm import Imm
from jmls_mpc_ros.core.tracker import Estimate, FilterModel
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.ground_contact import GroundContact
from jmls_mpc_ros.vehicles.multirotor.prediction import SIZE, Noise, Prediction
from jmls_mpc_ros.vehicles.rigid_state import (
    ANGLES,
    CLIMB,
    HEIGHT,
    RIGID_BODY,
    ROLL,
    YAW,
    wrap_angle,
)

_NOISE_STEP = 0.02  # s; the acceleration noises are stated over this time
# What the disturbances may be at the start, and the accelerations under an unknown command.
_START_ACCELERATION, _START_ANGULAR_ACCELERATION = 1.0, 1.0  # m/s^2, rad/s^2
_UNKNOWN_ACCELERATION, _UNKNOWN_ANGULAR_ACCELERATION = 20.0, 100.0
# Angles and positions drift from their integrals, more so in a filtered odometry than in truth.
_POSE_DRIFT = 0.005  # m and rad per root s
_VERTICAL, _ROCKING = [HEIGHT, CLIMB], 0.08  # m/s, of a vehicle on its feet
_LIFT, _LEARNING_TIME = -4, 0.25  # the vertical force, and s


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


class MultirotorFilterModel(FilterModel):
    longest_step = 0.25

    def __init__(
        self, airframe: Airframe, noise: MultirotorNoise, hover_thrusts: Array, ground: float | None
    ) -> None:
        self._contact = None if ground is None else GroundContact(airframe, ground)
        self._airframe, self._hover_thrusts, self._dt = airframe, hover_thrusts, 0.0
        self.H, self.measurement_noise = np.eye(RIGID_BODY, SIZE)[None], noise.measurement
        self._prediction = Prediction(airframe, self._noise(noise), hover_thrusts)

        # The reported covariance has the motors' between the rigid body's and the disturbances'.
        motor_variances = np.diag((0.01 * airframe.thrust_max) ** 2)
        self._of_motors = block_diag(np.zeros((RIGID_BODY,) * 2), motor_variances, np.zeros((6, 6)))
        reported = np.r_[:RIGID_BODY, -6:0]
        self._places = (
            np.arange(self._of_motors.size)
            .reshape(self._of_motors.shape)[reported[:, None], reported]
            .ravel()
        )

    def start(self, measurement: Array, belief: Array) -> tuple[Array, Array]:
        return self.extended(measurement, self.measurement_noise)

    def extended(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        """The filter's state also has the disturbances, which are not yet known."""
        angular = _START_ANGULAR_ACCELERATION * self._airframe.angular_scale
        unknown = self._disturbance_covariance(_START_ACCELERATION, angular)
        return np.pad(state, (0, 6)), block_diag(covariance, unknown)

    def predict(self, imm: Imm, command: Array | None, dt: float) -> None:
        thrusts = self._hover_thrusts if command is None else command
        known = command is not None and not self.supported
        moved, jacobian, noise = self._prediction.step(imm.belief, imm.states, thrusts, known, dt)
        if (
            self.supported and self._contact is not None
        ):  # the ground holds it up, whatever the motors do
            moved[:, HEIGHT], moved[:, CLIMB] = imm.states[:, HEIGHT], 0.0
            # It may be an updraught, which the controller must learn of to get down through it.
            moved[:, _LIFT] += self._contact.unexplained_force * min(dt / _LEARNING_TIME, 0.2)
            jacobian[:, CLIMB] = noise[:, _VERTICAL] = noise[:, :, _VERTICAL] = 0.0
            noise[:, _VERTICAL, _VERTICAL] = np.square([_ROCKING * dt, _ROCKING])
        if self._contact is not None and (stuck := self._contact.stuck_at) is not None:
            moved[:, _VERTICAL] = stuck
        self._dt = dt
        imm.predict(moved, jacobian, noise)

    def innovations(self, imm: Imm, measurement: Array) -> Array:
        innovations = measurement - imm.states[:, :RIGID_BODY]
        flat = innovations.ravel()
        if abs(flat[idamax(flat)]) >= math.pi:  # or else no angle needs wrapping
            innovations[:, ANGLES] = (innovations[:, ANGLES] + math.pi) % (2 * math.pi) - math.pi
        if self._contact is not None:
            innovations[:, self._contact.frozen(measurement, self._dt)] = 0.0
        return innovations

    def vetted_belief(self, estimate: Estimate, dt: float) -> Array:
        if self._contact is None:
            return estimate.belief
        belief = self._contact.vet(estimate, dt)
        self.supported = self._contact.touching
        return belief

    def report(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        full = state.tolist()
        full[ROLL], full[YAW] = wrap_angle(full[ROLL]), wrap_angle(full[YAW])
        if self._contact is not None and (stuck := self._contact.stuck_at) is not None:
            full[HEIGHT], full[CLIMB] = stuck
        full[RIGID_BODY:RIGID_BODY] = self._prediction.motors.tolist()
        full_covariance = self._of_motors.copy()
        full_covariance.ravel()[self._places] = covariance.ravel()
        return np.array(full), full_covariance

    def _noise(self, noise: MultirotorNoise) -> Noise:
        deviations = [
            [_UNKNOWN_ACCELERATION, _UNKNOWN_ANGULAR_ACCELERATION],
            [noise.acceleration, noise.angular_acceleration],
        ]
        return Noise(
            steady=block_diag(
                noise.process_per_second + _POSE_DRIFT**2 * np.diag([1.0] * 6 + [0.0] * 6),
                self._disturbance_covariance(noise.force_drift, noise.torque_drift),
            ),
            variances=np.repeat(deviations, 3, axis=1) ** 2,
            scalars=np.array([noise.model_error, _NOISE_STEP]),
        )

    def _disturbance_covariance(self, acceleration: float, angular_acceleration: float) -> Array:
        force = self._airframe.mass * acceleration * np.eye(3)
        torque = self._airframe.inertia * angular_acceleration
        return np.asarray(block_diag(force @ force, torque @ torque))
