"""From the filter's state to the scenario's, which has no place for most of what is learnt."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    CALIBRATION,
    DELAY,
    FORCE,
    GAINS,
    HEALTH,
    MOMENTUM_GAIN,
    OFFSET,
    PUSHED_STATES,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import REPORT
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Prediction
from jmls_mpc_ros.vehicles.multirotor.model import airframe as reported
from jmls_mpc_ros.vehicles.multirotor.model import generated, motion
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.motion import to_world
from jmls_mpc_ros.vehicles.multirotor.model.rollout import move
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RATES, RIGID_BODY, ROLL, YAW, wrap_angle


class Reporter:
    """Turns the filter's state into the one that the controller plans from.

    With B_i the wrench per thrust of mode i, B the one that is learnt, and T the motors:

        reported (force, torque) = learnt (force, torque) + (B - sum_i belief_i B_i) T

    The torque also has what the learnt inertia, momentum and drag change of a spin's resistance.
    So a state and a belief describe the vehicle's balance by themselves, whatever its health.
    """

    def __init__(self, airframe: Airframe, prediction: Prediction, hover_thrusts: Array) -> None:
        self._prediction = prediction
        self._mass, self._inertia, self._weight = airframe.mass, airframe.inertia, airframe.weight
        self._force = [0.0] * 3  # N, after the slew limit
        self._modelled = airframe.effects
        size = RIGID_BODY + airframe.rotor_count + 6
        wrench = airframe.wrench_per_thrust[0]
        # For the covariance: the reported state by the filter's, in a healthy hover.
        self._slopes = slopes = np.zeros((size, HEALTH.start + airframe.rotor_count))
        slopes[np.r_[:RIGID_BODY, -6:0], PUSHED_STATES] = 1.0
        slopes[-4:, HEALTH] = (wrench * hover_thrusts)[2:]
        slopes[-4, GAINS.start] = airframe.weight
        slopes[-3:-1, OFFSET] = [[0.0, -airframe.weight], [airframe.weight, 0.0]]
        self._of_motors = np.zeros((size, size))
        self._of_motors[reported.MOTORS, reported.MOTORS] = np.diag(
            (REPORT.motor_deviation * airframe.thrust_max) ** 2
        )

    def slew_limited(self, state: Array, dt: float) -> Array:
        """With the lift's gain folded into the force, and that growing no faster than a limit.

        The filter can take up a load at once. But it takes a velocity that lags for a force too,
        and a controller that chased that would swing ever wider.
        """
        state = state.copy()
        most = REPORT.force_slew * self._mass * dt
        x, y, z = state[FORCE].tolist()
        gain = max(state.item(GAINS.start), REPORT.min_lift_gain)
        force = x / gain, y / gain, self._weight - (self._weight - z) / gain  # the same balance
        self._force = [
            min(max(new, min(old, 0.0) - most), max(old, 0.0) + most)
            for new, old in zip(force, self._force, strict=True)
        ]
        state[FORCE] = self._force
        state[GAINS.start] = 1.0
        return state

    def state(
        self, state: Array, health: Array, belief: Array, since: list[tuple[float, Array]]
    ) -> Array:
        """As of the stamp: `since` are the commands that have acted after the measurement."""
        prediction, motors = self._prediction, self._prediction.motors
        if since:
            body = motion.calibrated(prediction.body, state[CALIBRATION])
            effect = prediction.effect(state, health)
            full = np.concatenate([state[:RIGID_BODY], motors, state[FORCE.start : DELAY]])
            for duration, command in since:
                full = move(body, effect, full, command, duration)
            state, motors = np.append(full[:RIGID_BODY], state[RIGID_BODY:]), full[reported.MOTORS]
        if motion.COMPILED is None:
            return self.assembled_in_python(state, health, belief, motors)
        full = np.empty(len(self._slopes))
        model = (prediction.body.constants, self._modelled, prediction.per_offset)
        motion.COMPILED.report(
            len(belief), len(motors), *model, state, health, belief, motors, full
        )
        return full

    def assembled_in_python(
        self, state: Array, health: Array, belief: Array, motors: Array
    ) -> Array:
        """After `slew_limited`. The other gains do not change what balances. As `c/report.c`."""
        prediction = self._prediction
        momenta = state[MOMENTUM_GAIN] * self._modelled[0, 6:] * np.sqrt(health.clip(min=0))
        actual = np.vstack([prediction.per_thrust(state[OFFSET]) * health, momenta])
        believed, body = np.tensordot(belief, self._modelled, 1), prediction.body
        left_out = (actual - believed)[:6] @ motors
        roots, rates = generated.thrust_root([motors, body.rounding])[0], state[RATES]
        learnt = motion.calibrated(body, state[CALIBRATION])
        resisting = motion.resistance(learnt, rates, actual[6:] @ roots)
        resisting -= motion.resistance(body, rates, believed[6:] @ roots)
        full = np.insert(state[PUSHED_STATES], RIGID_BODY, motors)
        full[ROLL], full[YAW] = wrap_angle(full[ROLL]), wrap_angle(full[YAW])
        full[reported.FORCE] += to_world(
            full[ANGLES].tolist(), (self._mass * left_out[:3]).tolist()
        )
        full[reported.TORQUE] += self._inertia @ left_out[3:] - resisting
        return full

    def covariance(self, state: Array, covariance: Array) -> Array:
        self._slopes[:6, DELAY] = state[6:RIGID_BODY]  # an unsure delay is an unsure pose
        if motion.COMPILED is None:
            return self.covariance_in_python(covariance)
        total = self._of_motors.copy()
        motion.COMPILED.transform(*self._slopes.shape, self._slopes, covariance, total)
        return total

    def covariance_in_python(self, covariance: Array) -> Array:
        return np.asarray(self._slopes @ covariance @ self._slopes.T + self._of_motors)
