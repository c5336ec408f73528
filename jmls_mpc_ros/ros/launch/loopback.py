"""Keeping DDS on this computer, so that simulated commands cannot reach a vehicle."""

import os


def loopback_environment() -> dict[str, str]:
    if os.environ.get("ROS_DISTRO") == "humble":
        return {"ROS_LOCALHOST_ONLY": "1"}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
