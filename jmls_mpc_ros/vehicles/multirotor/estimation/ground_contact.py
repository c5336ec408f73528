"""The filter's guard against taking the ground for a failure.

A foot that touches gives the same kick as a rotor that stops. But the ground adds lift, and a
failure takes lift away. So near the ground, a new diagnosis waits until lift is seen to be missing.
"""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import DETECTION_BELIEF
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import FORCE, GAINS, HEALTH
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Predicted
from jmls_mpc_ros.vehicles.multirotor.failsafe.arrival import Arrival
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import GROUND_ERROR
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.motion import to_world
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, CLIMB, HEIGHT

_VERTICAL, _ROCKING = [HEIGHT, CLIMB], 0.08  # m/s, of a vehicle on its feet
_LIFT, _LEARNING_TIME = FORCE.stop - 1, 0.25  # the vertical force, and s
_MEMORY = 0.25  # s over which the climb is compared with what the thrust would give
_LEAST_EVIDENCE, _DEVIATIONS = 0.08, 2.0  # of unexplained climb: m/s, and the estimate's own
_STILL, _LEFT = 0.2, 0.1  # m/s of climb, and m moved
_TAKE_OFF_LIFT, _TAKE_OFF_CLIMB = 1.1, 0.08  # of the weight, and m/s
_LONGEST_RECKONING = 0.5  # s
_SHORTEST_WAIT, _LONGEST_WAIT = 0.05, 0.5  # s, of a new diagnosis


class GroundContact:
    """With a `ground` at minus infinity, it does nothing."""

    def __init__(self, airframe: Airframe, ground: float) -> None:
        self._airframe = airframe
        self.set_ground(ground)
        self._climb: float | None = None  # the last
        self._touched_at: float | None = None  # m
        self._surplus = self._waited = 0.0  # m/s of unexplained climb, and s
        self._arrival = Arrival()
        # The estimate of a height and a climb that have been frozen for long. It then stands still.
        self._stuck_at: list[float] | None = None
        self.near, self.trusted = False, True  # the second: whether a suspect may be believed

    def set_ground(self, height: float) -> None:
        self._highest = height + 1.5 * GROUND_ERROR

    @property
    def touching(self) -> bool:
        return self._touched_at is not None

    @property
    def resting(self) -> bool:
        """A quiet sensor may then repeat itself."""
        return self.touching or (self.near and self._arrival.seen and not self._arrival.silence)

    def frozen(self, measurement: Array, dt: float) -> list[int]:
        """Takes each measurement, and gives the values that are no news."""
        if self._highest > -math.inf:
            self._arrival.observe(dt, measurement.item(HEIGHT), measurement.item(CLIMB))
            self._stuck_at = self._stuck_at if self._arrival.silence else None
        return _VERTICAL.copy() if self._arrival.silence and not self.touching else []

    def constrain(self, predicted: Predicted, before: Array, dt: float) -> None:
        moved, jacobians, noise, _ = predicted
        if self.touching:  # the ground holds it up, whatever the motors do
            moved[:, HEIGHT], moved[:, CLIMB] = before[:, HEIGHT], 0.0
            # It may be an updraught, which the controller must learn of to get down through it.
            unexplained = self._airframe.mass * self._surplus / _MEMORY
            moved[:, _LIFT] += unexplained * min(dt / _LEARNING_TIME, 0.2)
            jacobians[:, CLIMB] = noise[:, _VERTICAL] = noise[:, :, _VERTICAL] = 0.0
            noise[:, _VERTICAL, _VERTICAL] = np.square([_ROCKING * dt, _ROCKING])
        if self._stuck_at is not None:
            moved[:, _VERTICAL] = self._stuck_at

    def reported(self, state: Array) -> Array:
        if self._stuck_at is not None:
            state[_VERTICAL] = self._stuck_at
        return state

    def observe(
        self, state: Array, covariance: Array, motors: Array, suspicion: float, dt: float
    ) -> None:
        """Takes the filter's state, and the odds that a rotor is changing."""
        stuck = self._arrival.silence > _LONGEST_RECKONING and not self.touching
        if stuck and self._stuck_at is None:
            self._stuck_at = state[_VERTICAL].tolist()
        self.near = state.item(HEIGHT) < self._highest and self._stuck_at is None
        if self._climb is None or not self.near:
            self._touched_at, self._surplus, self.trusted = None, 0.0, True
            self._waited = math.inf if suspicion > DETECTION_BELIEF else 0.0
        else:
            evidence = max(_LEAST_EVIDENCE, _DEVIATIONS * math.sqrt(covariance[CLIMB, CLIMB]))
            self._feel(state, motors, state[CLIMB] - self._climb, evidence, dt)
            doubted = suspicion > 1 - DETECTION_BELIEF and not self.touching
            self._waited = self._waited + dt if doubted else 0.0
            lift_is_missing = self._surplus < -evidence and not self._arrival.silence
            if self._waited > (_SHORTEST_WAIT if lift_is_missing else _LONGEST_WAIT):
                self._waited = math.inf
            self.trusted = self._waited == math.inf
        self._climb = state.item(CLIMB)

    def _feel(self, state: Array, motors: Array, gained: float, evidence: float, dt: float) -> None:
        airframe, height, climb = self._airframe, state.item(HEIGHT), state.item(CLIMB)
        thrust = airframe.axes.T @ (motors * state[HEALTH]) * state[GAINS.start]
        lift = to_world(state[ANGLES].tolist(), thrust.tolist())[2]
        force = lift + state[_LIFT] - airframe.drag * climb - airframe.weight
        self._surplus = (
            self._surplus * math.exp(-dt / _MEMORY) + gained - force / airframe.mass * dt
        )
        taking_off = lift > _TAKE_OFF_LIFT * airframe.weight and climb > _TAKE_OFF_CLIMB
        if self._touched_at is None:
            if self._surplus > evidence and abs(climb) < _STILL:
                self._touched_at = height
        elif abs(height - self._touched_at) > _LEFT or taking_off:
            self._touched_at, self._surplus = None, 0.0
