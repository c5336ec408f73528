"""From the filter's state to the scenario's, which has no place for most of what is learnt."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor import airframe as reported
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    GAIN_OF_AXIS,
    GAINS,
    HEALTH,
    OFFSET,
    PUSHED_STATES,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Prediction
from jmls_mpc_ros.vehicles.multirotor.motion import move, to_world
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, ROLL, YAW, wrap_angle


class Reporter:
    """The reported force and torque are all that the modes, weighed by the belief, leave out.

    So a state and a belief describe the vehicle's balance by themselves, whatever its health.
    """

    def __init__(self, airframe: Airframe, prediction: Prediction, hover_thrusts: Array) -> None:
        self._prediction, self._mass, self._inertia = prediction, airframe.mass, airframe.inertia
        self._modelled = airframe.acceleration_per_thrust.reshape(len(airframe.effectiveness), -1)
        size, wrench = RIGID_BODY + airframe.rotor_count + 6, airframe.wrench_per_thrust[0]
        # For the covariance: the reported state by the filter's, in a healthy hover.
        self._slopes = slopes = np.zeros((size, HEALTH.start + airframe.rotor_count))
        slopes[np.r_[:RIGID_BODY, -6:0], PUSHED_STATES] = 1.0
        slopes[-4:, HEALTH] = (wrench * hover_thrusts)[2:]
        slopes[-4, GAINS.start] = airframe.weight
        slopes[-3:-1, OFFSET] = [[0.0, -airframe.weight], [airframe.weight, 0.0]]
        self._of_motors = np.zeros((size, size))
        self._of_motors[reported.MOTORS, reported.MOTORS] = np.diag(
            (0.01 * airframe.thrust_max) ** 2
        )

    def state(
        self, state: Array, health: Array, belief: Array, since: list[tuple[float, Array]]
    ) -> Array:
        """As of the stamp: `since` are the commands that have acted after the measurement."""
        prediction, pushed = self._prediction, state[None, PUSHED_STATES]
        actual, motors = prediction.per_thrust(state[OFFSET]) * health, prediction.motors
        if since:
            with_gains, motors = (actual * state[GAIN_OF_AXIS, None])[None], motors.copy()
            for duration, command in since:
                pushed = move(prediction.body, with_gains, pushed, command, motors, duration)
        # An error of inertia does not change what balances.
        actual[:3] *= state[GAINS.start]
        left_out = (actual - belief.dot(self._modelled).reshape(6, -1)).dot(motors)
        values = pushed[0].tolist()
        values[ROLL], values[YAW] = wrap_angle(values[ROLL]), wrap_angle(values[YAW])
        values[RIGID_BODY:RIGID_BODY] = motors.tolist()
        full = np.array(values)
        full[reported.FORCE] += to_world(
            values[ROLL : YAW + 1], (self._mass * left_out[:3]).tolist()
        )
        full[reported.TORQUE] += self._inertia.dot(left_out[3:])
        return full

    def covariance(self, covariance: Array) -> Array:
        return np.asarray(self._slopes.dot(covariance).dot(self._slopes.T) + self._of_motors)
