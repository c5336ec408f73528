"""Two hosts, as network namespaces joined by a veth pair and to nothing else.

Run as a program, this is the first host. It flies a command of the test's, while a ROS node on each
host listens, and prints what they heard as JSON.
"""

import json
import os
import select
import socket
import subprocess
import sys
import time

import pytest

HERE, THERE = "10.77.0.1", "10.77.0.2"
_UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
_PREFIXES = ("ROS_", "RMW_", "FASTDDS_", "FASTRTPS_", "CYCLONEDDS_", "SKIP_DEFAULT_XML")
_ALL_PROTOCOLS = socket.htons(3)  # ETH_P_ALL


def plain_environment():
    """That of a user who has set nothing for ROS's transport."""
    kept = ("ROS_DISTRO", "ROS_VERSION")
    return {k: v for k, v in os.environ.items() if k in kept or not k.startswith(_PREFIXES)}


def heard_on_two_hosts(command, environment, peer_environment, folder):
    """`command` runs until the first host hears it. Gives `here` and `there`, as `_listen` does."""
    probe = " ".join([*_UNSHARE, "ip link add here type veth peer name there"])
    if subprocess.run(probe, shell=True, capture_output=True).returncode:
        pytest.skip("network namespaces cannot be made here")
    task = json.dumps([list(map(str, command)), environment, peer_environment])
    result = subprocess.run(
        [*_UNSHARE, sys.executable, __file__, "first", task],
        env=plain_environment(),
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def _ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)


def _first_host(task):
    command, environment, peer_environment = json.loads(task)
    peer = subprocess.Popen(
        ["unshare", "--net", sys.executable, __file__, "second"],
        env=os.environ | peer_environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    peer.stdout.readline()
    _ip(f"link add here type veth peer name there netns {peer.pid}")
    _ip("link set lo up", f"address add {HERE}/24 dev here", "link set here up")
    os.write(peer.stdin.fileno(), b"\n")
    peer.stdout.readline()
    flight = subprocess.Popen(command, env=os.environ | environment, stdout=sys.stderr)
    end = time.monotonic() + 120

    def done(heard):
        return heard["status"] > 100 or flight.poll() is not None or time.monotonic() > end

    try:
        here = _listen("here", done)
        there = json.loads(peer.communicate(b"\n")[0])
    finally:
        flight.terminate()
        flight.wait()
    print(json.dumps({"here": here, "there": there}))


def _second_host(_=None):
    print(flush=True)
    sys.stdin.readline()
    _ip("link set lo up", f"address add {THERE}/24 dev there", "link set there up")
    # DDS passes over an interface that the kernel has yet to mark as running.
    while b"state UP" not in subprocess.check_output(["ip", "link", "show", "there"]):
        time.sleep(0.05)
    print(flush=True)
    print(json.dumps(_listen("there", lambda _: select.select([sys.stdin], [], [], 0)[0])))


def _listen(interface, done):
    """The nodes seen, the controller's statuses heard, and the packets that name its topics."""
    import rclpy
    from diagnostic_msgs.msg import DiagnosticArray

    wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, _ALL_PROTOCOLS)
    wire.bind((interface, 0))
    rclpy.init()
    node, statuses = rclpy.create_node(interface), []
    node.create_subscription(DiagnosticArray, "controller_status", statuses.append, 10)
    heard = {"nodes": [], "status": 0, "packets": 0}
    while not done(heard):
        rclpy.spin_once(node, timeout_sec=0.05)
        heard["nodes"] = sorted({*heard["nodes"], *node.get_node_names()})
        heard["status"] = len(statuses)
        while select.select([wire], [], [], 0)[0]:
            heard["packets"] += b"mode_belief" in wire.recv(2**16)
    return heard


if __name__ == "__main__":
    {"first": _first_host, "second": _second_host}[sys.argv[1]](*sys.argv[2:])
