"""The topics of this package, and how values sit in their messages, live or in a bag."""

import json
from collections.abc import Sequence
from typing import Any

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.core.tracker import Advice

MEASUREMENT = "measurement"
ODOMETRY = "odometry"
TRUE_STATE = "true_state"
TRUE_MODE = "true_mode"
SWITCH_MODE = "switch_mode"
STATE_ESTIMATE = "state_estimate"
STATE_VARIANCE = "state_variance"
MODE_BELIEF = "mode_belief"
ROTOR_HEALTH = "rotor_health"
CALIBRATION = "calibration"  # what the estimator has learnt of the model
ESTIMATOR_INPUT = "estimator_input"  # the input that each estimate assumed; empty when unknown
REFUSAL = "estimator_refusal"  # sent in place of an estimate, with the reason
CONTROL = "control"
APPLIED_CONTROL = "applied_control"  # what the PX4 bridge has let through to the motors
WANTED_CONTROL = "wanted_control"
CONTROLLER_STATUS = "controller_status"
GOAL = "goal"
GOAL_2D = "goal_2d"  # keeps the height
PATH = "path"
CMD_VEL = "cmd_vel"
OBSTACLES = "obstacles"
PLANS, REGION, NEARBY_OBSTACLES = "plans", "region", "nearby_obstacles"  # for RViz
POSITION_ERROR = "position_error"  # the deviation of x, y and z
GROUND = "ground"  # the height z of the centre of mass at rest, from the PX4 bridge
LAND = "land"  # a service
DIAGNOSTICS = "/diagnostics"
SCENARIO = "scenario"  # in a bag only: the scenario file of the run, as a string

NO_ESTIMATOR = "no estimate yet, and no estimator is found"  # a status's detail
PLANS_TYPE = "visualization_msgs/msg/MarkerArray"  # recorded in a simulation, for its report
VECTOR_TYPE = "sensor_msgs/msg/JointState"
TWIST_TYPE = "geometry_msgs/msg/Twist"
VELOCITY_TYPES = ("geometry_msgs/msg/TwistStamped", TWIST_TYPE)  # the first that is sent is heard
RECORDED_TYPES = {
    MEASUREMENT: VECTOR_TYPE,
    ODOMETRY: "nav_msgs/msg/Odometry",
    TRUE_STATE: VECTOR_TYPE,
    TRUE_MODE: VECTOR_TYPE,
    STATE_ESTIMATE: VECTOR_TYPE,
    MODE_BELIEF: VECTOR_TYPE,
    ROTOR_HEALTH: VECTOR_TYPE,
    CALIBRATION: VECTOR_TYPE,
    ESTIMATOR_INPUT: VECTOR_TYPE,
    CONTROL: VECTOR_TYPE,
    WANTED_CONTROL: VECTOR_TYPE,
    CONTROLLER_STATUS: "diagnostic_msgs/msg/DiagnosticArray",
    GOAL: "geometry_msgs/msg/PoseStamped",
    PATH: "nav_msgs/msg/Path",
    CMD_VEL: VELOCITY_TYPES[0],
    OBSTACLES: "sensor_msgs/msg/PointCloud2",
    DIAGNOSTICS: "diagnostic_msgs/msg/DiagnosticArray",
}


def stamp_of(message: Any) -> int:
    """The header's stamp, in ns."""
    return int(message.header.stamp.sec) * 1_000_000_000 + int(message.header.stamp.nanosec)


def vector_of(message: Any, topic: str, labels: Sequence[str]) -> Array:
    """A JointState's values. They go by position, unless it has our labels in another order."""
    values = finite_vector(message.position, topic, len(labels))
    names = list(message.name)
    if names != list(labels) and sorted(names) == sorted(labels):
        return values[[names.index(label) for label in labels]]
    return values


def frame_of(message: Any) -> str:
    return str(message.header.frame_id).lstrip("/")


def velocity_of(twist: Any) -> Array:
    """A Twist's: along x, y and z, and about z."""
    linear, angular = twist.linear, twist.angular
    return finite_vector([linear.x, linear.y, linear.z, angular.z], "its twist", 4)


def status_values(message: Any) -> dict[str, str]:
    """The keys and values of a `controller_status` message."""
    return {pair.key: pair.value for status in message.status for pair in status.values}


def advice_values(advice: list[Advice]) -> dict[str, str]:
    """For the estimator's status on `/diagnostics`."""
    return {
        f"set {each['key']}": f"{json.dumps(each['value'])}: {each['reason']}" for each in advice
    }


def advice_in(values: dict[str, str]) -> list[Advice]:
    found = []
    for name, text in values.items():
        if name.startswith("set "):
            value, _, reason = text.partition(": ")
            found.append(Advice(key=name[4:], value=json.loads(value), reason=reason))
    return found
