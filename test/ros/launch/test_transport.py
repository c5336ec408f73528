"""Which hosts the nodes reach, and over what."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from jmls_mpc_ros.process import uses_shared_memory
from jmls_mpc_ros.ros.launch.loopback import (
    LOOPBACK_PROFILE,
    listener_advice,
    loopback_environment,
    profile_environment,
)
from jmls_mpc_ros.ros.launch.transport import (
    SOCKET_BUFFER,
    flight_environment,
    socket_buffer_advice,
)
from jmls_mpc_ros.scenario.reading import bundled_folder
from support.cli import COMMAND
from support.long import long
from support.two_hosts import HERE, THERE, heard_on_two_hosts, plain_environment

LOCALHOST = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
NODE = [sys.executable, "-m", "jmls_mpc_ros.ros.main"]
CONTROLLER = [*NODE, "controller_node", "--ros-args", "-p", "scenario:=hexacopter"]


@pytest.mark.nodes
def test_nothing_of_a_simulation_reaches_a_static_peer(tmp_path):
    """Each host names the other, and the user has a profile that opens every interface."""
    own = shutil.copy(bundled_folder() / "udp.xml", tmp_path / "DEFAULT_FASTDDS_PROFILES.xml")
    user = {
        "ROS_DOMAIN_ID": "0",
        "ROS_STATIC_PEERS": THERE,
        "ROS_DISCOVERY_SERVER": THERE,
        "FASTDDS_DEFAULT_PROFILES_FILE": str(own),
    }
    command = [*COMMAND, "sim", "cart", "--duration", 100, "--out", tmp_path / "out"]
    heard = heard_on_two_hosts(command, user, {"ROS_STATIC_PEERS": HERE}, tmp_path)
    assert heard["here"]["status"] > 100
    assert heard["there"] == {"nodes": ["here", "there"], "status": 0, "packets": 0}


@pytest.mark.nodes
@pytest.mark.parametrize(
    ("user", "reaches_the_peer"),
    [
        long(LOCALHOST | {"ROS_STATIC_PEERS": THERE}, True),
        long({}, True),
        long(LOCALHOST, False),
        long({"ROS_LOCALHOST_ONLY": "1"}, False),
    ],
)
def test_a_flight_node_reaches_the_hosts_that_the_user_allows(tmp_path, user, reaches_the_peer):
    peer = {} if reaches_the_peer else {"ROS_STATIC_PEERS": HERE}
    heard = heard_on_two_hosts(CONTROLLER, user, peer, tmp_path)
    assert heard["here"]["status"] > 100
    assert (heard["there"]["status"] > 0) == (heard["there"]["packets"] > 0) == reaches_the_peer


@pytest.mark.nodes
def test_a_node_has_no_shared_memory_even_under_localhost(bench):
    user = plain_environment() | LOCALHOST | bench.environment
    bench.processes.append(node := subprocess.Popen(CONTROLLER, env=user))
    bench.wait_until(lambda: "controller" in bench.node.get_node_names())
    assert not uses_shared_memory(Path(f"/proc/{node.pid}/maps"))


@pytest.fixture
def sharing(tmp_path):
    """A user's settings, whose profile has shared memory beside UDP on loopback."""
    shared = "<transport_id>shared</transport_id>"
    descriptor = f"<transport_descriptor>{shared}<type>SHM</type></transport_descriptor>"
    text = LOOPBACK_PROFILE.read_text().replace("<userTransports>", f"<userTransports>{shared}")
    text = text.replace("<transport_descriptors>", f"<transport_descriptors>{descriptor}")
    (own := tmp_path / "own.xml").write_text(text)
    return profile_environment(own)


@pytest.mark.nodes
def test_a_flight_node_refuses_a_profiles_shared_memory_unless_it_is_allowed(bench, sharing, capfd):
    user = plain_environment() | sharing | bench.environment
    bench.processes.append(refused := subprocess.Popen(CONTROLLER, env=user))
    assert refused.wait(60) == 2
    assert "turn shared memory on" in capfd.readouterr().err
    command = [*CONTROLLER, "-p", "allow_shared_memory:=true"]
    bench.processes.append(node := subprocess.Popen(command, env=user))
    bench.wait_until(lambda: bench.node.count_subscribers("mode_belief"))
    assert uses_shared_memory(Path(f"/proc/{node.pid}/maps"))


@pytest.mark.nodes
def test_a_simulation_sets_the_users_shared_memory_aside(bench, sharing, monkeypatch):
    for name, value in (sharing | {"FASTDDS_BUILTIN_TRANSPORTS": "SHM"}).items():
        monkeypatch.setenv(name, value)
    node = bench.start("simulator_node")
    bench.wait_until(lambda: bench.node.count_publishers("measurement"))
    assert not uses_shared_memory(Path(f"/proc/{node.pid}/maps"))


def test_only_the_shared_memory_of_fast_dds_counts(tmp_path):
    (maps := tmp_path / "maps").write_text("7f00-7f01 r--s 0 00:19 3 /dev/shm/lttng-ust-wait-6\n")
    assert not uses_shared_memory(maps)
    assert not uses_shared_memory(tmp_path / "no such file")
    maps.write_text("7f00-7f01 rw-s 0 00:19 3 /dev/shm/fastdds_port7411\n")
    assert uses_shared_memory(maps)


def test_zenoh_gives_way_in_a_simulation_and_stays_in_flight(monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    assert loopback_environment()["RMW_IMPLEMENTATION"] == "rmw_fastrtps_cpp"
    assert "rmw_zenoh_cpp" in listener_advice()[0]
    assert flight_environment() == {}


def test_cyclone_stays_on_loopback_and_listeners_are_told_how_to_join_it(monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    monkeypatch.setenv("CYCLONEDDS_URI", "own.xml")
    confined = loopback_environment()
    configuration = ElementTree.parse(confined["CYCLONEDDS_URI"].removeprefix("file://"))
    interfaces = configuration.findall(".//{*}NetworkInterface")
    assert [interface.attrib for interface in interfaces] == [{"address": "127.0.0.1"}]
    assert confined["RMW_IMPLEMENTATION"] == "rmw_cyclonedds_cpp"
    assert confined["CYCLONEDDS_URI"] in listener_advice()[0]


@pytest.mark.parametrize(
    "own", [{"FASTRTPS_DEFAULT_PROFILES_FILE": "own.xml"}, {"FASTDDS_BUILTIN_TRANSPORTS": "SHM"}]
)
def test_a_flight_keeps_the_transport_that_the_user_chose(monkeypatch, own):
    monkeypatch.setattr(os, "environ", plain_environment() | own)
    flown = own | flight_environment()
    assert own.items() <= flown.items()
    assert "FASTDDS_DEFAULT_PROFILES_FILE" not in flown


def test_buffers_that_the_kernel_caps_are_named():
    assert socket_buffer_advice(4096) == ""
    assert f"net.core.rmem_max={2**30}" in socket_buffer_advice(2**30)
    for profile in ("udp.xml", "udp_loopback.xml"):
        assert f"<receiveBufferSize>{SOCKET_BUFFER}<" in (bundled_folder() / profile).read_text()
