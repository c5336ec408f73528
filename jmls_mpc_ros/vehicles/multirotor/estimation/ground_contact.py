"""The filter's guard against taking the ground for a failure."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import DETECTION_BELIEF
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import FORCE, GAINS, HEALTH
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import GROUND
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Predicted
from jmls_mpc_ros.vehicles.multirotor.failsafe.height_freeze import HeightFreeze
from jmls_mpc_ros.vehicles.multirotor.failsafe.land_detector import LandDetector, Stage
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import LAND_DETECTOR
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.motion import to_world
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, CLIMB, HEIGHT

_VERTICAL = [HEIGHT, CLIMB]
_UPWARD_FORCE = FORCE.stop - 1  # its index in the filter's state


class GroundContact:
    """What the filter makes of the land detector. With a `ground` at minus infinity, nothing.

    While the vehicle is `touching`, the ground holds it, and its motion hides the rotors' health.
    A foot that touches gives the same kick as a rotor that stops. But the ground adds lift, and a
    failure takes lift away. So `near` the ground, a suspicion is `trusted` once lift is missing.
    """

    def __init__(self, airframe: Airframe, ground: float) -> None:
        self._airframe, self._ground = airframe, ground
        self._detector = LandDetector(airframe)
        self._freeze = HeightFreeze()  # of the measurement, which the filter's state would hide
        self._time = 0.0
        self._waited = 0.0  # s for which a suspicion has been held back
        # The estimate of a height and a climb that have been frozen for long. It then stands still.
        self._stuck_at: list[float] | None = None
        self.near = self.touching = False
        self.trusted = True

    def set_ground(self, height: float) -> None:
        self._ground = height

    @property
    def resting(self) -> bool:
        """A quiet sensor may then repeat itself."""
        freeze = self._freeze
        return self.touching or (self.near and freeze.stopped_short and not freeze.silence)

    def frozen(self, measurement: Array, dt: float) -> list[int]:
        """Takes each measurement, and gives the values that are no news."""
        if self._ground > -math.inf:
            self._freeze.update(dt, measurement.item(HEIGHT), measurement.item(CLIMB))
            self._stuck_at = self._stuck_at if self._freeze.silence else None
        return _VERTICAL.copy() if self._freeze.silence and not self.touching else []

    def constrain(self, predicted: Predicted, before: Array, dt: float) -> None:
        moved, jacobians, noise, _ = predicted
        if self.touching:  # the ground holds it up, whatever the motors do
            moved[:, HEIGHT], moved[:, CLIMB] = before[:, HEIGHT], 0.0
            # It may be an updraught, which the controller must learn of to get down through it.
            unexplained = self._airframe.mass * self._detector.support / LAND_DETECTOR.support_time
            moved[:, _UPWARD_FORCE] += unexplained * min(dt / GROUND.force_time, GROUND.force_step)
            jacobians[:, CLIMB] = noise[:, _VERTICAL] = noise[:, :, _VERTICAL] = 0.0
            noise[:, _VERTICAL, _VERTICAL] = np.square([GROUND.rocking * dt, GROUND.rocking])
        if self._stuck_at is not None:
            moved[:, _VERTICAL] = self._stuck_at

    def reported(self, state: Array) -> Array:
        if self._stuck_at is not None:
            state[_VERTICAL] = self._stuck_at
        return state

    def observe(
        self, state: Array, covariance: Array, motors: Array, suspicion: float, dt: float
    ) -> None:
        """Takes the filter's state, and the probability that a rotor is changing."""
        self._time += dt
        stuck = self._freeze.silence > GROUND.longest_reckoning and not self.touching
        if stuck and self._stuck_at is None:
            self._stuck_at = state[_VERTICAL].tolist()
        detector, was_near = self._detector, self.near
        self.near = self._stuck_at is None and detector.is_near_at(state.item(HEIGHT), self._ground)
        if not self.near:
            if was_near:
                detector.reset()
            self.touching, self.trusted = False, True
            self._waited = math.inf if suspicion > DETECTION_BELIEF else 0.0
            return

        lift, weight = self._lift(state, motors), self._airframe.weight
        force, deviation = state.item(_UPWARD_FORCE), math.sqrt(covariance[CLIMB, CLIMB])
        values = state.tolist()
        detector.update(self._time, values, self._ground, lift / weight, force / weight, deviation)
        self.touching = detector.stage >= Stage.CONTACT

        doubted = suspicion > 1 - DETECTION_BELIEF and not self.touching
        self._waited = self._waited + dt if doubted else 0.0
        lift_is_missing = detector.lacks_support and not self._freeze.silence
        if self._waited > (GROUND.shortest_wait if lift_is_missing else GROUND.longest_wait):
            self._waited = math.inf
        self.trusted = self._waited == math.inf

    def _lift(self, state: Array, motors: Array) -> float:
        """The rotors' upward thrust, N."""
        thrust = self._airframe.axes.T @ (motors * state[HEALTH]) * state[GAINS.start]
        return to_world(state[ANGLES].tolist(), thrust.tolist())[2]
