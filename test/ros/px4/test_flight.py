"""Arms a PX4 SIH hexacopter that you started, and flies it through a rotor failure, and down."""

import os

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from jmls_mpc_ros.onboard.odometry import measurement_from_odometry
from jmls_mpc_ros.onboard.px4.sitl import sih_is_running
from jmls_mpc_ros.onboard.topics import stamp_of
from jmls_mpc_ros.ros.launch.arguments import defaults_of
from jmls_mpc_ros.ros.launch.graph import Options
from jmls_mpc_ros.ros.px4.graph import px4_nodes
from support.ros import Bench

pytestmark = pytest.mark.nodes
OPT_IN = "JMLS_PX4_SITL_ROTOR"


@pytest.fixture
def px4_bench():
    if OPT_IN not in os.environ:
        pytest.skip(f"arms a PX4 SIH that you have started: set {OPT_IN} to the rotor to cut")
    pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed")
    if not sih_is_running():
        pytest.skip("no PX4 SIH is running on this computer")
    bench = Bench(int(os.environ.get("ROS_DOMAIN_ID", "0")))
    yield bench
    bench.close()


def test_px4_stays_in_the_safe_set_through_a_rotor_failure(px4_bench, record_property):
    bench, failure = px4_bench, f"rotor_{os.environ[OPT_IN]}_failed"
    options = Options("hexacopter_px4_sih", [f"simulation.switches.0.mode={failure}"])
    scenario = options.load()
    odometry = bench.listen(Odometry, "odometry")
    truths = bench.listen(JointState, "true_mode")
    beliefs = bench.listen(JointState, "mode_belief")
    for node in px4_nodes(options, scenario, defaults_of("px4_sitl"), sitl=True):
        bridge = bench.start(node.executable, remappings=node.remappings, **node.parameters)
    bench.wait_until(lambda: bridge.poll() is not None, limit=180)
    assert bridge.returncode == 0, "the bridge handed back early; its log says why"

    failed = scenario.mode_index(failure)
    engaged, released = stamp_of(truths[0]), stamp_of(truths[-1])
    cut = next(stamp_of(truth) for truth in truths if truth.position[failed])
    flown = [message for message in odometry if engaged <= stamp_of(message) <= released]
    states = np.array([measurement_from_odometry(message) for message in flown])
    after = states[[stamp_of(message) >= cut for message in flown], :3]
    named = [
        (stamp_of(belief), int(np.argmax(belief.position)))
        for belief in beliefs
        if max(belief.position[1:]) > 0.9
    ]
    assert {mode for _, mode in named} == {failed}
    assert named[0][0] > cut
    assert np.linalg.norm(after[0] - scenario.reference[:3]) < 0.3
    assert np.abs(states[:, :2]).max() < 1
    assert states[-1, 2] < 0.7

    record_property("detection_time", (named[0][0] - cut) * 1e-9)
    record_property("deviation", np.linalg.norm(after[:, :2] - after[0, :2], axis=1).max())
