"""The transport of the nodes that fly: UDP with large socket buffers, and no shared memory.

With shared memory, Fast DDS may sleep for a third of a second in a send when another ROS program
starts. With its default buffers, a best-effort cloud is lost whenever the reader is kept waiting.
"""

import atexit
import os
import socket
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.ros.launch.loopback import (
    FAST_DDS,
    LOOPBACK_PROFILE,
    PROFILE_VARIABLES,
    loopback_environment,
    profile_environment,
    profile_variables,
)
from jmls_mpc_ros.scenario.reading import bundled_folder

SOCKET_BUFFER = 4 * 2**20  # bytes, as in the bundled profiles; a 64-beam lidar's scan is 3 MB
_WORKING_DIRECTORY_PROFILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")


def flight_environment() -> dict[str, str]:
    """The variables that choose this transport, and reach the hosts that the user's settings name.

    Another middleware, or a transport that the user has chosen, is left as it is.
    """
    setting = os.environ.get
    if (setting("RMW_IMPLEMENTATION") or FAST_DDS[0]) not in FAST_DDS or setting("ROS2_EASY_MODE"):
        return {}
    builtin_transports = setting("FASTDDS_BUILTIN_TRANSPORTS") or "UDPv4"
    if _has_own_profile():
        # This counts unless the profile lists transports of its own.
        return {"FASTDDS_BUILTIN_TRANSPORTS": builtin_transports}
    # Under either of these, ROS adds shared memory to any profile. So a profile takes their place.
    server = setting("ROS_DISCOVERY_SERVER")
    if setting("ROS_LOCALHOST_ONLY") == "1":
        return profile_environment(LOOPBACK_PROFILE) if server else loopback_environment()
    if setting("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST":
        peers = setting("ROS_STATIC_PEERS", "").replace(";", " ").split()
        if peers or server:
            return profile_environment(_unicast_profile(peers))
        return loopback_environment()
    if builtin_transports != "UDPv4":
        return {}
    return profile_variables(bundled_folder() / "udp.xml")


def socket_buffer_advice(wanted: int = SOCKET_BUFFER) -> str:
    """Empty, unless the kernel gives a socket a smaller receive buffer than `wanted`, in bytes."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, wanted)
        # Linux reports twice the size, to count its own bookkeeping.
        granted = probe.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // 2
    if granted >= wanted:
        return ""
    return (
        f"the kernel caps socket buffers at {granted} bytes, so larger clouds can be lost; run: "
        f"sudo sysctl -w net.core.rmem_max={wanted} net.core.wmem_max={wanted}"
    )


def _has_own_profile() -> bool:
    named = any(os.environ.get(variable) for variable in PROFILE_VARIABLES)
    return named or any(map(os.path.exists, _WORKING_DIRECTORY_PROFILES))


def _unicast_profile(peers: list[str]) -> Path:
    """A temporary profile with no multicast, which announces itself here and to these hosts."""
    profile = ElementTree.parse(LOOPBACK_PROFILE).getroot()
    for element in profile.iter():
        element.tag = element.tag.rpartition("}")[2]
    (transport,) = profile.iter("transport_descriptor")
    transport.remove(next(transport.iter("interfaceWhiteList")))
    next(profile.iterfind(".//metatrafficUnicastLocatorList//address")).text = "0.0.0.0"
    for peer in peers:
        try:
            address = socket.gethostbyname(peer)
        except (OSError, UnicodeError) as error:
            raise InputError(f"ROS_STATIC_PEERS: {peer} has no address ({error})") from None
        locator = f"<locator><udpv4><address>{address}</address></udpv4></locator>"
        next(profile.iter("initialPeersList")).append(ElementTree.fromstring(locator))
    with tempfile.NamedTemporaryFile(prefix="jmls_mpc_", suffix=".xml", delete=False) as file:
        file.write(ElementTree.tostring(profile))
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return Path(file.name)
