"""Building messages. Numbers become Python floats here: rclpy sends any other type as garbage."""

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, TwistStamped, Vector3
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import JointState, PointCloud2, PointField
from transforms3d.euler import euler2mat, euler2quat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.cloud_message import packed
from jmls_mpc_ros.onboard.diagnostics import Level
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION, RATES, VELOCITY


def to_time(stamp: int) -> Time:
    seconds, nanoseconds = divmod(int(stamp), 1_000_000_000)
    return Time(sec=seconds, nanosec=nanoseconds)


def to_point(position: Iterable[float]) -> Point:
    """From up to three numbers; the rest are zero."""
    x, y, z = [*map(float, position), 0.0, 0.0][:3]
    return Point(x=x, y=y, z=z)


def to_vector(values: Iterable[float]) -> Vector3:
    x, y, z = map(float, values)
    return Vector3(x=x, y=y, z=z)


def to_quaternion(angles: Iterable[float]) -> Quaternion:
    """From roll, pitch and yaw."""
    w, x, y, z = euler2quat(*angles, "sxyz").tolist()
    return Quaternion(w=w, x=x, y=y, z=z)


def odometry_message(
    stamp: int, frame_id: str, measurement: Array, jumped: bool, variances: Array | None = None
) -> Odometry:
    """`variances` are of the measurement's first nine values."""
    rotation = euler2mat(*measurement[ANGLES], "sxyz")
    message = Odometry(child_frame_id="base_link")
    message.header.stamp, message.header.frame_id = to_time(stamp), frame_id
    pose, twist = message.pose, message.twist
    pose.pose.position = to_point(measurement[POSITION])
    pose.pose.orientation = to_quaternion(measurement[ANGLES])
    twist.twist.linear = to_vector(measurement[VELOCITY] @ rotation)
    twist.twist.angular = to_vector(measurement[RATES])
    if variances is not None:
        pose.covariance[::7] = variances[:6]
        twist.covariance.reshape(6, 6)[:3, :3] = rotation.T * variances[VELOCITY] @ rotation
    if jumped:
        pose.covariance[0] = math.inf  # the mark that `follows_reset` reads
    return message


def vector_message(
    stamp: int, labels: Sequence[str], values: Iterable[float], frame_id: str = ""
) -> JointState:
    message = JointState(name=list(labels), position=[float(value) for value in values])
    message.header.stamp, message.header.frame_id = to_time(stamp), frame_id
    return message


def cloud_message(stamp: int, frame_id: str, points: Array) -> PointCloud2:
    """N x 3, or rows x columns x 3."""
    height, width = (1, *points.shape[:-1])[-2:]
    fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]
    message = PointCloud2(
        height=height, width=width, fields=fields, point_step=12, row_step=12 * width
    )
    message.header.stamp, message.header.frame_id = to_time(stamp), frame_id
    message.data = array("B", packed(points.reshape(-1, 3)))
    return message


def goal_message(stamp: int, frame_id: str, position: Array, heading: float | None) -> PoseStamped:
    """With no heading, the quaternion is all zero."""
    message = PoseStamped()
    message.header.stamp, message.header.frame_id = to_time(stamp), frame_id
    message.pose.position = to_point(position)
    message.pose.orientation = (
        Quaternion(w=0.0) if heading is None else to_quaternion([0, 0, heading])
    )
    return message


def path_message(stamp: int, frame_id: str, points: Array) -> Path:
    message = Path(poses=[PoseStamped(pose=Pose(position=to_point(point))) for point in points])
    message.header.stamp, message.header.frame_id = to_time(stamp), frame_id
    return message


def velocity_message(stamp: int, frame_id: str, velocity: Array) -> TwistStamped:
    """Along x, y and z, and optionally about z."""
    message = TwistStamped()
    message.header.stamp, message.header.frame_id = to_time(stamp), frame_id
    message.twist.linear = to_vector(velocity[:3])
    message.twist.angular.z = float(velocity[3:].sum())
    return message


def diagnostic_message(
    stamp: int, name: str, level: Level, text: str, values: Mapping[str, object]
) -> DiagnosticArray:
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    status = DiagnosticStatus(
        level=bytes([level]), name=name, message=text, hardware_id="jmls_mpc_ros", values=pairs
    )
    message = DiagnosticArray(status=[status])
    message.header.stamp = to_time(stamp)
    return message
