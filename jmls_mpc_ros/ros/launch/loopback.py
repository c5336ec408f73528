"""Keeping DDS on this computer, so that simulated commands cannot reach a vehicle.

ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST is not enough: it only stops multicast, and a host that
names this one as a static peer still connects. So the sockets themselves are bound to 127.0.0.1.
"""

import os
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from jmls_mpc_ros.scenario.reading import bundled_folder

LOOPBACK_PROFILE = bundled_folder() / "udp_loopback.xml"
FAST_DDS = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp")
# Fast DDS reads the first from version 3 on, and the second before that.
PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
# Each takes a participant out of peer-to-peer discovery, and to a server.
SERVER_VARIABLES = ("ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE", "FASTDDS_ENVIRONMENT_FILE")

_KILTED_RCLPY = 9  # the major version of rclpy in the first ROS with Fast DDS 3
_CYCLONE = "rmw_cyclonedds_cpp"
_CYCLONE_ON_LOOPBACK = f"file://{bundled_folder() / 'cyclone_loopback.xml'}"


def loopback_environment() -> dict[str, str]:
    """The variables that confine a ROS process, whatever else the user has set.

    Fast DDS and Cyclone DDS are configured. Fast DDS takes the place of any other middleware:
    Zenoh, for one, talks through a router, which forwards to the hosts that it is connected to.
    """
    middleware = os.environ.get("RMW_IMPLEMENTATION", "")
    if middleware not in (*FAST_DDS, _CYCLONE):
        middleware = FAST_DDS[0]
    return {
        **profile_environment(LOOPBACK_PROFILE),
        **dict.fromkeys(SERVER_VARIABLES, ""),
        "ROS_SUPER_CLIENT": "",
        "RMW_FASTRTPS_USE_QOS_FROM_XML": "",
        "RMW_IMPLEMENTATION": middleware,
        "CYCLONEDDS_URI": _CYCLONE_ON_LOOPBACK,
    }


def profile_environment(profile: Path) -> dict[str, str]:
    """The variables under which this Fast DDS profile alone decides transports and peers."""
    return {
        **profile_variables(profile),
        "SKIP_DEFAULT_XML_FILE": "1",  # a profile in the working directory would be read last
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_LOCALHOST_ONLY": "",
        "ROS_STATIC_PEERS": "",
    }


def profile_variables(profile: Path) -> dict[str, str]:
    """The older variable is left empty where ROS would warn that it is deprecated."""
    newer, older = PROFILE_VARIABLES
    return {newer: str(profile), older: "" if _has_fast_dds_3() else str(profile)}


@cache
def _has_fast_dds_3() -> bool:
    try:
        return int(version("rclpy").partition(".")[0]) >= _KILTED_RCLPY
    except PackageNotFoundError:
        return False


def listener_advice() -> list[str]:
    """What other terminals must change to hear a process that is confined."""
    confined = loopback_environment()
    if confined["RMW_IMPLEMENTATION"] == _CYCLONE:
        return [f"to listen from another terminal, export CYCLONEDDS_URI={_CYCLONE_ON_LOOPBACK}"]
    return [
        f"{name}={os.environ[name]} is set aside to stay on this computer; "
        "to listen from another terminal, unset it there"
        for name in ("RMW_IMPLEMENTATION", *SERVER_VARIABLES)
        if os.environ.get(name) not in (None, "", confined[name])
    ]
