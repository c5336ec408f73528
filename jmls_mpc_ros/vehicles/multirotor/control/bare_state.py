"""The controller's state for a caller who has no estimator, and gives only the measured values."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.formulation import Request
from jmls_mpc_ros.vehicles.multirotor.control.flight_model import FlightModel
from jmls_mpc_ros.vehicles.multirotor.model.airframe import MOTORS
from jmls_mpc_ros.vehicles.multirotor.model.rollout import move
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY


class BareState:
    """Adds the motors, as the commands have driven them, and no force or torque."""

    def __init__(self, model: FlightModel, hover_thrusts: Array) -> None:
        self._body, self._effect = model.body, 0 * model.effects_of((0,))[0]
        self._hovering = np.concatenate([np.zeros(RIGID_BODY), hover_thrusts, np.zeros(6)])
        self._last, self._time = self._hovering, math.inf

    def completed(self, request: Request) -> Array:
        time, state = request.now - request.age, request.state
        if len(state) == RIGID_BODY:
            segments = request.commands.segments(min(self._time, time), time)
            driven = self._hovering.copy()
            driven[MOTORS] = (self._last if segments else driven)[MOTORS]
            for duration, command in segments:
                driven = move(self._body, self._effect, driven, command, duration)
            state = np.concatenate([state, driven[RIGID_BODY:]])
        self._last, self._time = state, time
        return state
