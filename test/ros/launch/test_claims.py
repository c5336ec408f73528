"""A simulation keeps out of a namespace that is in use, and nodes end with their launcher."""

import os
import signal
import subprocess
import sys

import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.ros.launch.claims import claim, claim_namespace, is_claimed
from jmls_mpc_ros.ros.launch.processes import free_domain, simulation_domain

pytestmark = pytest.mark.nodes
NODE = f"{sys.executable} -m jmls_mpc_ros.ros.main controller_node --ros-args -p scenario:=cart"


def domain_of(bench):
    return int(bench.environment["ROS_DOMAIN_ID"])


def test_a_second_simulator_is_refused_before_it_sends_anything(bench, capfd):
    first = bench.start("simulator_node", "uav", scenario="cart")
    bench.wait_until(lambda: bench.node.count_publishers("/uav/measurement"))
    assert bench.start("simulator_node", "uav", scenario="cart").wait(60) == 2
    assert "already runs on this computer, on /uav/measurement" in capfd.readouterr().err
    assert first.poll() is None
    with pytest.raises(InputError, match="a simulator or a vehicle already runs"):
        claim_namespace(domain_of(bench), "uav")
    first.kill()
    first.wait()
    claim_namespace(domain_of(bench), "uav").close()


def test_a_run_avoids_a_vehicles_domain_and_is_refused_if_told_to_use_it(monkeypatch):
    with free_domain(first=90) as domain:
        vehicle = claim(domain, "/uav/control", "")
    with vehicle, free_domain(first=domain, namespace="uav") as other:
        assert other != domain
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        with pytest.raises(InputError, match="a controller already runs"), simulation_domain("uav"):
            pass
        with simulation_domain("other"), pytest.raises(InputError, match="a simulation or a"):
            claim_namespace(domain, "/other")


def test_a_simulations_nodes_do_not_fly_a_vehicle_of_other_software(bench, capfd):
    bench.node.create_publisher(Odometry, "odometry", 10)
    estimates = bench.listen(JointState, "state_estimate")
    estimator = bench.start("estimator_node", scenario="cart", wait_for_simulator=True)
    bench.wait_until(lambda: estimator.poll() is not None)
    assert (estimator.returncode, estimates) == (2, [])
    assert "another node publishes /odometry" in capfd.readouterr().err


@pytest.mark.parametrize(("kind", "topic"), [(Odometry, "odometry"), (JointState, "measurement")])
def test_a_simulation_ends_when_a_driver_starts_after_it(bench, capfd, kind, topic):
    commands = bench.listen(JointState, "control")
    shared = {"scenario": "cart", "overrides": "simulation.duration=1000"}
    nodes = [
        bench.start(f"{name}_node", wait_for_simulator=True, **shared)
        for name in ("simulator", "estimator", "controller")
    ]
    bench.wait_until(lambda: commands)
    bench.node.create_publisher(kind, topic, 10)
    bench.wait_until(lambda: None not in (nodes[0].poll(), nodes[2].poll()))
    assert (nodes[0].returncode, nodes[2].returncode) == (2, 2)
    assert f"another node publishes /{topic}" in capfd.readouterr().err


@pytest.mark.parametrize("is_launcher", [True, False])
def test_a_node_ends_with_a_launcher_and_not_with_a_shell(bench, is_launcher):
    mark = "JMLS_MPC_LAUNCHER=$$" if is_launcher else ""
    script = f"{mark} nohup {NODE} > /dev/null & echo $!; wait"
    environment = os.environ | bench.environment
    with subprocess.Popen(["sh", "-c", script], env=environment, stdout=subprocess.PIPE) as parent:
        node = int(parent.stdout.readline())
        bench.wait_until(lambda: bench.node.count_subscribers("mode_belief"))
        parent.kill()
    if not is_launcher:
        bench.spin(1.0)
        assert is_claimed(domain_of(bench), "/control")
        os.kill(node, signal.SIGTERM)
    bench.wait_until(lambda: not is_claimed(domain_of(bench), "/control"))
