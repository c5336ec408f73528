"""The bridge's parameters, checked the same way by the node and the launch file."""

from collections.abc import Mapping
from dataclasses import dataclass

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.onboard.px4.modes import SAFE_MODES, checked_safe_mode
from jmls_mpc_ros.onboard.px4.topic_names import TopicNames
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.vehicles.motor_map import MotorMap

PRIORITY = 20  # real-time, and below the kernel's interrupt threads

PARAMETERS = {  # name: (default, description)
    "px4_namespace": ("", "The namespace of PX4's topics, before /fmu"),
    "system_id": ("1", "PX4's MAV_SYS_ID"),
    "topic_suffixes": ("", "As in vehicle_status=_v1. Default: from the messages' versions"),
    "origin": ("0,0,0", "PX4's local origin in the world: east, north, up, m"),
    "safe_mode": ("hold", f"What PX4 is handed back in: {', '.join(SAFE_MODES)}"),
}


@dataclass(frozen=True, eq=False)
class BridgeSettings:
    """The `PARAMETERS`, read and checked."""

    topics: TopicNames
    system_id: int
    origin: Array
    safe_mode: str


def read_settings(values: Mapping[str, str]) -> BridgeSettings:
    system_id = values["system_id"].removesuffix(".0")
    # 0 would address every vehicle.
    if not (system_id.isdecimal() and 1 <= int(system_id) <= 255):
        raise InputError(f"system_id is '{system_id}'; give a whole number from 1 to 255")
    return BridgeSettings(
        TopicNames(values["px4_namespace"], values["topic_suffixes"]),
        int(system_id),
        finite_vector(values["origin"].strip("[]").split(","), "origin", 3),
        checked_safe_mode(values["safe_mode"]),
    )


def motor_map_of(scenario: Scenario) -> MotorMap:
    if scenario.motor_map is None:
        problem = "is missing; add it, with PX4's motor number for each rotor (docs/px4.md)"
        raise ScenarioError(problem, "px4", scenario.source)
    try:
        scenario.vehicle.check_can_fly()
    except ScenarioError as error:
        raise error.in_file(scenario.source) from None
    return scenario.motor_map
