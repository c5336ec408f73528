"""One source for each topic of the control loop, among this package's processes on a computer.

A claim is a Unix socket with an abstract name. Binding it is atomic and needs no discovery, and the
kernel releases it when its process ends, even by a crash.
"""

import hashlib
import os
import socket
from collections.abc import Iterable

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics

SOURCES = {
    topics.MEASUREMENT: "a simulator or a vehicle",
    topics.STATE_ESTIMATE: "an estimator",
    topics.CONTROL: "a controller",
}


def current_domain() -> int:
    text = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not text.isdecimal():
        raise InputError(f"ROS_DOMAIN_ID is '{text}'; give a whole number")
    return int(text)


def claim(domain: int, name: str, holder: str) -> socket.socket:
    """Hold `name` until the result is closed. `holder` says what else would have it."""
    held = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        held.bind(_address(domain, name))
    except OSError:
        held.close()
        raise _occupied(domain, name, holder) from None
    return held


def is_claimed(domain: int, name: str) -> bool:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return probe.connect_ex(_address(domain, name)) == 0


def full_name(namespace: str, topic: str) -> str:
    return f"/{namespace.strip('/')}/{topic}".replace("//", "/")


def claim_namespace(domain: int, namespace: str, sources: Iterable[str] = SOURCES) -> socket.socket:
    """For a launcher, before it starts any node. Its nodes will publish the `sources`."""
    for topic in sources:
        if is_claimed(domain, name := full_name(namespace, topic)):
            raise _occupied(domain, name, SOURCES[topic])
    return claim(domain, full_name(namespace, ""), "a simulation or a flight")


def _address(domain: int, name: str) -> str:
    """A digest, as an address has at most 107 bytes."""
    return f"\0jmls_mpc_ros/{domain}/{hashlib.sha256(name.encode()).hexdigest()}"


def _occupied(domain: int, name: str, holder: str) -> InputError:
    return InputError(
        f"{holder} already runs on this computer, on {name} in ROS domain {domain}; "
        "stop it, or use another namespace or ROS_DOMAIN_ID"
    )
