"""The user's own input, for the safety filter. The newest counts, until it is stale."""

from collections.abc import Callable

from sensor_msgs.msg import JointState

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode


class WantedInlet:
    def __init__(self, node: ScenarioNode, on_arrival: Callable[[], None]) -> None:
        self._node, self._on_arrival = node, on_arrival
        self._period = round(node.scenario.dt * 1e9)
        self._input: Array | None = None
        self._stamp, self.trouble = 0, ""
        node.subscribe(JointState, topics.WANTED_CONTROL, self._on_message)

    def clear(self) -> None:
        self._input = None

    def at(self, now: int) -> Array | None:
        if self._input is not None and (age := (now - self._stamp) * 1e-9) > self._node.timeout:
            self._give_way("stale", f"it is stamped {age:.3f} s ago")
        return self._input

    def is_behind(self, stamp: int) -> bool:
        """Whether its sender is there, and has yet to answer the estimate with this stamp."""
        return self.at(stamp) is not None and self._stamp < stamp

    def _give_way(self, fault: str, reason: str) -> None:
        self._input, self.trouble = None, f"the wanted input is {fault}, so the policy's is used"
        self._node.health.count(topics.WANTED_CONTROL, fault, f"{reason}; the policy's is used")

    def _on_message(self, message: JointState) -> None:
        node, now = self._node, self._node.now()
        try:
            self._input = topics.vector_of(message, "it", node.scenario.system.input_names)
        except InputError as error:
            self._give_way("unusable", str(error))
        else:
            self.trouble = ""
            # One from the future would never go stale. In lockstep, one may overtake `/clock`.
            stamp, latest = node.stamp_of(message), now + self._period * node.lockstep
            self._stamp = stamp if topics.stamp_of(message) and stamp <= latest else now
        self._on_arrival()
