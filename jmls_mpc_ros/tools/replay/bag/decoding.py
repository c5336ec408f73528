"""From a bag's bytes to objects with the fields of ROS messages."""

from typing import Any

from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.contents import Contents, RawMessage

PX4_ODOMETRY_TYPE = "px4_msgs/msg/VehicleOdometry"
PX4_MOTORS_TYPE = "px4_msgs/msg/ActuatorMotors"
PX4_LAND_TYPE = "px4_msgs/msg/VehicleLandDetected"
PX4_POSITION_TYPE = "px4_msgs/msg/VehicleLocalPosition"

# The fields since PX4 1.14, for bags that carry no definitions, such as Humble's sqlite3 ones.
PX4_FIELDS = {
    PX4_ODOMETRY_TYPE: (
        "uint64 timestamp\nuint64 timestamp_sample\nuint8 pose_frame\nfloat32[3] position\n"
        "float32[4] q\nuint8 velocity_frame\nfloat32[3] velocity\nfloat32[3] angular_velocity\n"
        "float32[3] position_variance\nfloat32[3] orientation_variance\n"
        "float32[3] velocity_variance\nuint8 reset_counter\nint8 quality\n"
    ),
    PX4_MOTORS_TYPE: (
        "uint64 timestamp\nuint64 timestamp_sample\nuint16 reversible_flags\nfloat32[12] control\n"
    ),
}
# These two change with each release, but not in how they begin: bytes of time, and then flags.
_PX4_FLAGS = {
    PX4_LAND_TYPE: (8, ("freefall", "ground_contact", "maybe_landed", "landed")),
    PX4_POSITION_TYPE: (16, ("xy_valid", "z_valid", "v_xy_valid", "v_z_valid")),
}
_CDR_HEADER = 4  # bytes


def px4_flags(message: RawMessage, type_name: str) -> dict[str, bool]:
    offset, names = _PX4_FLAGS[type_name]
    flags = message.data[_CDR_HEADER + offset :][: len(names)]
    if len(flags) < len(names) or max(flags) > 1:
        raise InputError(f"its bytes are not a {type_name}")
    return dict(zip(names, map(bool, flags), strict=True))


class Decoder:
    """Deserialises a bag's messages. The standard types are the same from Humble to Kilted."""

    def __init__(self, contents: Contents) -> None:
        self._topics = contents.topics
        self._types = get_typestore(Stores.ROS2_JAZZY)
        for name in PX4_FIELDS.keys() & {topic.type for topic in self._topics.values()}:
            carried = (topic.definition for topic in self._topics.values() if topic.type == name)
            try:
                self._types.register(get_types_from_msg(max(carried) or PX4_FIELDS[name], name))
            except TypesysError:
                contents.warn(f"the bag's definition of {name} is unreadable; took PX4 1.14's")
                self._types.register(get_types_from_msg(PX4_FIELDS[name], name))

    def decode(self, message: RawMessage) -> Any:
        type_name = self._topics[message.topic].type
        try:
            return self._types.deserialize_cdr(message.data, type_name)
        except Exception as error:  # generated code, which fails in many ways on wrong bytes
            raise InputError(f"its bytes are not a {type_name}") from error
