"""The names of PX4's topics, which carry their message's version from PX4 1.16."""

import re
from collections.abc import Iterable

from jmls_mpc_ros.errors import InputError

DIRECTIONS = {
    "vehicle_odometry": "out",
    "vehicle_control_mode": "out",
    "vehicle_land_detected": "out",
    "vehicle_status": "out",
    "failsafe_flags": "out",
    "vehicle_command_ack": "out",
    "actuator_motors": "in",
    "offboard_control_mode": "in",
    "vehicle_command": "in",
}


class TopicNames:
    """`suffixes` overrides the messages' versions, as in "vehicle_status=_v1,vehicle_command="."""

    def __init__(self, namespace: str = "", suffixes: str = "") -> None:
        if not re.fullmatch(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", namespace, re.ASCII):
            raise InputError(f"px4_namespace '{namespace}' is not a ROS name")
        self._prefix = f"/{namespace.strip('/')}".rstrip("/")
        self._suffixes: dict[str, str] = {}
        for entry in filter(None, suffixes.replace(" ", "").split(",")):
            match = re.fullmatch(r"(\w+)=(_v\d+)?", entry)
            if match is None or match[1] not in DIRECTIONS:
                raise InputError(
                    f"topic_suffixes has '{entry}'; write as in vehicle_status=_v1, "
                    f"for any of {', '.join(DIRECTIONS)}"
                )
            self._suffixes[match[1]] = match[2] or ""

    def full_name(self, topic: str, version: int) -> str:
        suffix = self._suffixes.get(topic, f"_v{version}" if version else "")
        return f"{self._prefix}/fmu/{DIRECTIONS[topic]}/{topic}{suffix}"


def explain_silence(wanted: str, published: Iterable[str]) -> str:
    """The likely reason that nothing arrives on `wanted`, from the topics that have publishers."""
    namespace, topic = _parts(wanted)
    alike = sorted(name for name in published if _parts(name)[1] == topic)
    if wanted in alike:
        return "it has a publisher, so the link is down or px4_msgs does not match the firmware"
    for name in alike:
        if _parts(name)[0] == namespace:
            return f"PX4 publishes {name}, so px4_msgs does not match the firmware"
    if alike:
        return f"there is {alike[0]}; check px4_namespace"
    return "it has no publisher; check the agent, ROS_DOMAIN_ID and PX4's dds_topics.yaml"


def _parts(name: str) -> tuple[str, str]:
    namespace, _, topic = name.rpartition("/fmu/")
    return namespace, re.sub(r"_v\d+$", "", topic)
