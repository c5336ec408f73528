"""The guarantee and the wanted input, on their topics."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState

from jmls_mpc_ros.onboard.topics import stamp_of, status_values
from jmls_mpc_ros.ros.nodes.messages import vector_message
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.shadow import RecordedCommand, shadow

pytestmark = pytest.mark.nodes
NODES = ("controller_node", "estimator_node", "simulator_node")
CART = (
    "controller.guarantee={disturbance: [1e-3, 1e-3]}; simulation.process_noise=0; "
    "simulation.measurement_noise=0; simulation.duration=1000; reference=[0,0]"
)


def test_the_spacecraft_is_covered_at_every_step_against_a_reckless_pilot(bench, tmp_path):
    statuses, states = bench.listen(DiagnosticArray, "controller_status"), []
    wanted = bench.node.create_publisher(JointState, "wanted_control", 10)

    def pilot(estimate):
        states.append(estimate.position)
        thrust = np.array([0.0, 0.1 if len(states) < 15 else -0.1, 0.1])
        wanted.publish(vector_message(stamp_of(estimate), [], thrust, ""))

    bench.node.create_subscription(JointState, "state_estimate", pilot, 10)
    given = {"scenario": "spacecraft_guaranteed", "lockstep": True, "use_sim_time": True}
    recorder = bench.start("recorder_node", folder=str(tmp_path), simulated=True, **given)
    for name in NODES[:2]:
        bench.start(name, wait_for_recorder=True, **given)
    bench.wait_until(lambda: wanted.get_subscription_count() == 2)
    bench.wait_until(lambda: bench.node.count_publishers("state_estimate"))
    wanted.publish(vector_message(0, [], np.zeros(3), ""))  # so that the first step waits too
    simulator = bench.start("simulator_node", wait_for_recorder=True, **given)
    bench.wait_until(lambda: simulator.poll() is not None)
    bench.spin(0.2)
    steps = [v for v in map(status_values, statuses) if "no estimate" not in v["detail"]]
    assert simulator.returncode == 0
    assert [values["guaranteed"] for values in steps] == ["True"] * 40
    assert sum("wanted input was changed" in values["detail"] for values in steps) > 20
    assert np.array(states)[:, 1].min() < 0.01  # of a wall; the policy would stop at 0.5

    recorder.terminate()
    recorder.wait()
    events = list(shadow(open_flight(tmp_path / "bag", None)))
    recorded = [each.input for each in events if isinstance(each, RecordedCommand)]
    replayed = [each.command for each in events if not isinstance(each, RecordedCommand)]
    assert all(command.guaranteed for command in replayed)
    assert np.allclose([command.input for command in replayed][1:], recorded[1:], atol=1e-6)


def test_a_wanted_input_that_is_stale_or_not_finite_gives_way(bench):
    controls = bench.listen(JointState, "control")
    wanted, values = bench.node.create_publisher(JointState, "wanted_control", 10), [0.011]
    for name in NODES:
        bench.start(name, scenario="cart", overrides=CART)
    timer = bench.node.create_timer(
        0.05, lambda: wanted.publish(vector_message(0, [], np.array(values), ""))
    )

    def wait_until_passed_on(expected):
        bench.wait_until(lambda: controls and (controls[-1].position[0] == 0.011) == expected)

    wait_until_passed_on(True)
    values[0] = np.nan
    wait_until_passed_on(False)
    values[0] = 0.011
    wait_until_passed_on(True)
    timer.cancel()
    wait_until_passed_on(False)
    assert np.isfinite([control.position for control in controls]).all()


def test_in_real_time_the_latency_counts_from_the_measurement(bench):
    estimates, controls = (bench.listen(JointState, name) for name in ("state_estimate", "control"))
    for name in NODES:
        bench.start(name, scenario="cart", overrides=f"{CART}; model.latency=0.2")
    bench.wait_until(lambda: len(controls) >= 30)
    assert {*map(stamp_of, controls)} & {*map(stamp_of, estimates)}
