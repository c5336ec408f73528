"""The recorder keeps the first messages, and the last before it is killed."""

import pytest
from sensor_msgs.msg import JointState

from jmls_mpc_ros.onboard.topics import stamp_of
from jmls_mpc_ros.tools.replay.bag.decoding import Decoder
from jmls_mpc_ros.tools.replay.bag.reader import Bag

pytestmark = pytest.mark.nodes
TOPICS = ("measurement", "state_estimate", "mode_belief", "control")


def stamps_in(folder, topic):
    bag = Bag(folder / "bag")
    decoder = Decoder(bag.contents)
    return [stamp_of(decoder.decode(raw)) for raw in bag.messages([f"/{topic}"])]


def test_nodes_wait_for_a_late_recorder_and_its_bag_survives_a_kill(bench, tmp_path):
    shared = {
        "scenario": "cart",
        "overrides": "simulation.duration=1000; simulation.switches=[]; reference=[0,0]",
        "timeout": 10,
    }
    heard = {topic: bench.listen(JointState, topic) for topic in TOPICS}
    for name in ("simulator_node", "controller_node", "estimator_node"):
        bench.start(name, wait_for_recorder=True, **shared)
    bench.wait_until(lambda: all(map(bench.node.count_publishers, TOPICS)))
    bench.spin(1)
    assert not any(heard.values())

    recorder = bench.start("recorder_node", folder=str(tmp_path), simulated=True, **shared)
    bench.wait_until(lambda: all(heard.values()))
    file = tmp_path / "bag" / "bag_0.mcap"
    sizes = set()  # it writes as it goes, with far less than a chunk
    bench.wait_until(lambda: sizes.add(file.stat().st_size) or len(sizes) > 3)
    recorder.kill()
    recorder.wait()
    assert file.stat().st_size < 2**19
    for topic, messages in heard.items():
        assert stamps_in(tmp_path, topic)[0] <= stamp_of(messages[0]), topic
