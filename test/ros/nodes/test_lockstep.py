"""A lockstep run does not depend on when each process gets to run."""

import random
import signal

import pytest
from sensor_msgs.msg import JointState

from jmls_mpc_ros.onboard.topics import stamp_of

pytestmark = pytest.mark.nodes


def fly(bench, namespace, parameters, held_up=()):
    """The estimates by stamp, up to the simulator's end. `held_up` are paused at random."""
    topic = f"/{namespace}/state_estimate"
    states, chance = bench.listen(JointState, topic), random.Random(0)
    bench.wait_until(lambda: bench.node.count_publishers(topic))
    simulator = bench.start("simulator_node", namespace, **parameters)

    def has_ended():
        if held_up and states:
            (node := chance.choice([*held_up, simulator])).send_signal(signal.SIGSTOP)
            bench.spin(chance.choice([0.01] * 30 + [1.1]))  # the longer makes the simulator repeat
            node.send_signal(signal.SIGCONT)
        return simulator.poll() is not None

    bench.wait_until(has_ended, limit=120)
    bench.spin(0.3)
    return {stamp_of(message): list(message.position) for message in states}


def start_flight_nodes(bench, namespace, parameters):
    return [
        bench.start(f"{name}_node", namespace, **parameters) for name in ("estimator", "controller")
    ]


def assert_same(first, second, duration):
    """The test's own listener may have missed the start of either."""
    both = sorted(first.keys() & second.keys())
    assert both[-1] > 0.9e9 * duration
    assert [first[stamp] for stamp in both] == [second[stamp] for stamp in both]


def test_a_flight_with_a_path_clouds_and_a_call_to_land_is_the_same_when_nodes_are_held_up(bench):
    changes = ["tunnel.length=6", "switches.0.time=0.5", "land_at=1.2", "duration=1.5"]
    overrides = ";".join(f"simulation.{change}" for change in changes)
    parameters = {"scenario": "tunnel", "overrides": overrides, "lockstep": True}
    start_flight_nodes(bench, "idle", parameters)
    held_up = start_flight_nodes(bench, "busy", parameters)
    assert_same(fly(bench, "idle", parameters), fly(bench, "busy", parameters, held_up), 1.5)


def test_the_nodes_start_again_when_a_new_simulator_turns_time_back(bench):
    parameters = {"scenario": "cart", "overrides": "simulation.duration=20", "lockstep": True}
    start_flight_nodes(bench, "cart", parameters)
    first, second = fly(bench, "cart", parameters), fly(bench, "cart", parameters)
    assert max(first) == max(second)
    assert second[max(second)] == pytest.approx(first[max(first)], abs=1e-6)
