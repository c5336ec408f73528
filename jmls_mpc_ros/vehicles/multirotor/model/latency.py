"""A multirotor's state when a command acts. In a spin, a delay is also an angle."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.latency import LatencyModel
from jmls_mpc_ros.vehicles.multirotor.model.airframe import MOTORS, Airframe
from jmls_mpc_ros.vehicles.multirotor.model.motion import body_of, move
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY


class RigidBodyLatency(LatencyModel):
    """Predicts across a latency on the rigid body, with B = sum_i belief_i B_i over the modes."""

    def __init__(self, airframe: Airframe) -> None:
        self._body = body_of(airframe)
        self._per_thrust = airframe.acceleration_per_thrust.reshape(len(airframe.effectiveness), -1)
        self._without_motors = np.r_[:RIGID_BODY, -6:0][None]

    def after(self, duration: float, state: Array, command: Array, belief: Array) -> Array:
        per_thrust = belief.dot(self._per_thrust).reshape(1, 6, -1)
        state = state.copy()
        rest = state[self._without_motors]
        moved = move(self._body, per_thrust, rest, command, state[MOTORS], duration)
        state[:RIGID_BODY] = moved[0, :RIGID_BODY]
        return state
