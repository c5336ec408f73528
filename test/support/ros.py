"""Real nodes as processes, and a node of the test's own to talk to them."""

import shutil
import subprocess
import time
from contextlib import contextmanager
from importlib.util import find_spec

import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor

from jmls_mpc_ros.ros.launch.graph import NodeSpec
from jmls_mpc_ros.ros.launch.processes import free_domain, start_node, stop_nodes


class Bench:
    """A ROS domain of its own. Waits end on a condition; their limit only stops a hung test."""

    def __init__(self, domain):
        self.environment = {"ROS_DOMAIN_ID": str(domain)}
        self.processes = []
        self._join()

    def _join(self):
        self.context = rclpy.Context()
        rclpy.init(context=self.context, domain_id=int(self.environment["ROS_DOMAIN_ID"]))
        self.node = rclpy.create_node("test", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)

    def _leave(self):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()

    def rejoin(self):
        """As a new participant, which discovers the graph afresh and listens to nothing."""
        self._leave()
        self._join()

    def start(self, executable, namespace="", remappings=None, **parameters):
        spec = NodeSpec(executable, {"scenario": "hexacopter", **parameters}, remappings or {})
        self.processes.append(start_node(spec, namespace, self.environment))
        return self.processes[-1]

    def listen(self, message_type, topic, qos=1000):
        """A list that fills with the topic's messages while the test waits."""
        messages = []
        self.node.create_subscription(message_type, topic, messages.append, qos)
        return messages

    def now(self):
        return self.node.get_clock().now().nanoseconds

    def wait_until(self, condition, limit=60):
        end = time.monotonic() + limit
        while not condition():
            assert time.monotonic() < end, "what the test waited for did not happen"
            self.executor.spin_once(timeout_sec=0.02)

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.wait_until(lambda: time.monotonic() > end, limit=seconds + 60)

    def close(self):
        stop_nodes(*self.processes)
        self._leave()


@contextmanager
def ros_bench():
    with free_domain(first=40) as domain:
        bench = Bench(domain)
        try:
            yield bench
        finally:
            bench.close()


def require_launch():
    if find_spec("launch_ros") is None or shutil.which("ros2") is None:
        pytest.skip("launch_ros is not installed")
    if subprocess.run(["ros2", "pkg", "prefix", "jmls_mpc_ros"], capture_output=True).returncode:
        pytest.skip("jmls_mpc_ros is not in the ament index: colcon build it, and source that")
