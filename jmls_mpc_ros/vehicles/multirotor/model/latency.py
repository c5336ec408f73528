"""A multirotor's state when a command acts. In a spin, a delay is also an angle."""

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.latency import LatencyModel
from jmls_mpc_ros.vehicles.multirotor.model.motion import Body
from jmls_mpc_ros.vehicles.multirotor.model.rollout import move


class RigidBodyLatency(LatencyModel):
    """Predicts across a latency on the rigid body, with B = sum_i belief_i B_i over the modes."""

    def __init__(self, body: Body, effects: Array) -> None:
        self._body = body
        self._effects = effects.reshape(len(effects), -1)

    def after(self, duration: float, state: Array, command: Array, belief: Array) -> Array:
        effect = belief.dot(self._effects).reshape(-1, len(command))
        return move(self._body, effect, state, command, duration)
