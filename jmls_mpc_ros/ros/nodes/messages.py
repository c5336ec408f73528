"""Building messages. Numbers become Python floats here: rclpy sends any other type as garbage."""

from collections.abc import Iterable, Mapping, Sequence

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point
from sensor_msgs.msg import JointState


def to_time(stamp: int) -> Time:
    seconds, nanoseconds = divmod(int(stamp), 1_000_000_000)
    return Time(sec=seconds, nanosec=nanoseconds)


def to_point(position: Iterable[float]) -> Point:
    """From up to three numbers; the rest are zero."""
    x, y, z = [*map(float, position), 0.0, 0.0][:3]
    return Point(x=x, y=y, z=z)


def vector_message(stamp: int, labels: Sequence[str], values: Iterable[float]) -> JointState:
    message = JointState(name=list(labels), position=[float(value) for value in values])
    message.header.stamp = to_time(stamp)
    return message


def diagnostic_message(
    stamp: int, name: str, level: bytes, text: str, values: Mapping[str, object]
) -> DiagnosticArray:
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    status = DiagnosticStatus(
        level=level, name=name, message=text, hardware_id="jmls_mpc_ros", values=pairs
    )
    message = DiagnosticArray(status=[status])
    message.header.stamp = to_time(stamp)
    return message
