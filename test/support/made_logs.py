"""Simulated flights, written out as other programs' logs."""

import sqlite3
import struct
from contextlib import closing
from functools import cache
from typing import NamedTuple

import numpy as np
import yaml
import zstandard
from mcap.writer import CompressionType, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation
from transforms3d.euler import euler2quat

from jmls_mpc_ros.onboard.topics import VECTOR_TYPE
from jmls_mpc_ros.scenario.scenario import Scenario, load_scenario
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.world import World
from jmls_mpc_ros.tools.replay.bag.decoding import PX4_FIELDS, PX4_MOTORS_TYPE, PX4_ODOMETRY_TYPE

EPOCH = 1_800_000_000 * 10**9
STORAGES = [
    *((storage, how) for storage in ("mcap", "db3") for how in ("", "file", "message")),
    ("mcap", "ZSTD"),
    ("mcap", "LZ4"),
]
TYPES = get_typestore(Stores.ROS2_HUMBLE)
for _name, _fields in PX4_FIELDS.items():
    TYPES.register(get_types_from_msg(_fields, _name))


class Flown(NamedTuple):
    scenario: Scenario
    times: np.ndarray
    measurements: np.ndarray
    thrusts: np.ndarray


def fly(name, overrides):
    scenario = load_scenario(name, overrides)
    run = simulate(scenario)
    states = np.array(run.true_states[: len(run.steps)])
    deviations = np.sqrt(scenario.true_measurement_noise.diagonal())
    noise = np.random.default_rng(scenario.spec.simulation.seed).standard_normal(states.shape)
    times, thrusts = zip(*((step.time, step.input) for step in run.steps), strict=True)
    return Flown(scenario, np.array(times), states + deviations * noise, np.array(thrusts))


@cache
def hexacopter(rotor=None, at=3.0, duration=4.5):
    switches = [{"time": at, "mode": f"rotor_{rotor}_failed"}] if rotor else []
    # The heading is off every axis, so that a frame error cannot hide.
    start = [0, 0, 0, 0, 0, 0.7] + [0] * 6
    return fly(
        "hexacopter",
        {
            "simulation.switches": switches,
            "simulation.duration": duration,
            "simulation.initial_state": start,
        },
    )


def answered_at_once(rotor):
    """The commands agree with the motion, so no filter can see the failure."""
    flown = hexacopter(rotor, at=2.0, duration=3.0)
    thrusts = flown.thrusts.copy()
    thrusts[flown.times >= 2.0, rotor - 1] = 0.0
    return flown._replace(thrusts=thrusts)


QUADROTOR = {
    "model.rotor.thrust_max": 8,
    "model.rotors": [
        {"position": [0.16 * forward, 0.16 * left], "spin": "cw" if forward == left else "ccw"}
        for forward, left in ((1, -1), (-1, 1), (1, 1), (-1, -1))
    ],
}


def fly_unaware(overrides, duration, steps=None):
    """Under a plain cascade, which knows of no failure, as PX4's does not.

    `steps` gives, for a time, the roll, pitch and yaw that a pilot adds. As in PX4, the yaw torque
    is smoothed, or else the rotors' spin-up would make that loop unstable.
    """
    scenario = load_scenario("hexacopter", overrides)
    airframe, world, rows = scenario.vehicle.airframe, World(scenario), []
    mixer, trim = np.linalg.pinv(airframe.wrench_per_thrust[0, 2:]), np.zeros(3)
    # A change of thrust at once gives the yaw rate that its steady torque would in this time.
    lead = abs(airframe.momentum[0] / airframe.yaw_per_thrust[0]) / (2 * airframe.hover_thrust**0.5)
    yaw_torque = 0.0
    while world.time < duration:
        state = world.measure()
        goal = np.array([np.sin(1.5 * world.time), 0.5 * np.sin(2 * world.time), 0])
        push = np.clip(3 * (goal - state[:3]) - 3 * state[6:9], -4, 4)
        push = Rotation.from_rotvec([0, 0, -state[5]]).apply(push)
        error = np.array([-push[1], push[0], 0]) / airframe.gravity - state[3:6]
        error += steps(world.time) if steps else 0
        trim += 60 * error * scenario.dt
        torque = airframe.inertia @ (
            [60, 60, 5] * error - [12, 12, 4] * state[9:] + trim * [1, 1, 0]
        )
        yaw_torque += (torque[2] - yaw_torque) * scenario.dt / (scenario.dt + lead)
        thrusts = mixer @ [airframe.mass * (airframe.gravity + push[2]), *torque[:2], yaw_torque]
        rows.append((world.time, state, np.clip(thrusts, 0, airframe.thrust_max)))
        world.command(world.time, rows[-1][2])
        world.advance()
    return Flown(scenario, *map(np.array, zip(*rows, strict=True)))


def staged(times, heights, lifts, angles=(0, 0, 0)):
    """The hexacopter, moved by hand. `lifts` are in weights, for all rotors or for each."""
    scenario, states = load_scenario("hexacopter"), np.zeros((len(times), 12))
    states[:, 2], states[:, 3:6] = heights, angles
    states[:, 8:] = np.gradient(states[:, 2:6], times, axis=0)
    lifts = np.reshape(lifts, (len(times), -1)) * np.ones(6)
    return Flown(scenario, times, states, lifts * scenario.vehicle.airframe.hover_thrust)


def with_noise(flown):
    """The estimator takes values that repeat exactly for a frozen sensor."""
    noise = np.random.default_rng(0).standard_normal(flown.measurements.shape)
    deviations = np.sqrt(flown.scenario.true_measurement_noise.diagonal())
    return flown._replace(measurements=flown.measurements + deviations * noise)


def hop(height, ground=0.0):
    """In the air from 4 to 8 s, with the motors running up and down while the ground holds it."""
    times = np.arange(0, 12, 0.02)
    phase, flying = np.clip(times - 4, 0, 4) * np.pi / 2, (times > 4) & (times < 8)
    lifts = 1 + height / 2 * (np.pi / 2) ** 2 * np.cos(phase) * flying / 9.81
    lifts *= np.interp(times, [1, 4, 8, 10], [0, 1, 1, 0])
    sway = np.outer(flying * np.sin(4 * phase), [0.02, 0, 0])
    return staged(times, ground + height / 2 * (1 - np.cos(phase)), lifts, sway)


def failures_in(summary):
    """The rotor and time of each, whether the estimator confirms it or only hindsight finds it."""
    detected = [(int(each["mode"].split("_")[1]), each["time"]) for each in summary["detections"]]
    return detected + [(each["rotor"], each["time"]) for each in summary["hindsight"]]


def in_px4_frames(state):
    """Position, quaternion, velocity and rates, worked out apart from the package's own way."""
    x, y, z, roll, pitch, yaw, vx, vy, vz, p, q, r = state
    turn = euler2quat(np.pi / 2 - yaw, -pitch, roll, "rzyx").tolist()
    return [y, x, -z], turn, [vy, vx, -vz], [p, -q, -r]


# Bags. A record is (topic, type, time of arrival, bytes).


def message(type_name, **fields):
    return TYPES.types[type_name](**fields)


def record(topic, arrival, content):
    type_name = content.__msgtype__
    return topic, type_name, arrival, bytes(TYPES.serialize_cdr(content, type_name))


def header(stamp):
    time = message("builtin_interfaces/msg/Time", sec=stamp // 10**9, nanosec=stamp % 10**9)
    return message("std_msgs/msg/Header", stamp=time, frame_id="map")


def vector(stamp, values):
    empty, position = np.zeros(0), np.array(values, dtype=float)
    return message(
        VECTOR_TYPE, header=header(stamp), name=[], position=position, velocity=empty, effort=empty
    )


def odometry(stamp, state):
    def part(name, *values, **fields):
        return TYPES.types[f"geometry_msgs/msg/{name}"](*values, **fields)

    turn, unknown = Rotation.from_euler("ZYX", state[5:2:-1]), np.zeros(36)
    pose = part("Pose", part("Point", *state[:3]), part("Quaternion", *turn.as_quat()))
    linear = part("Vector3", *turn.inv().apply(state[6:9].copy()))
    twist = part("Twist", linear, part("Vector3", *state[9:]))
    return message(
        "nav_msgs/msg/Odometry",
        header=header(stamp),
        child_frame_id="base_link",
        pose=part("PoseWithCovariance", pose, unknown),
        twist=part("TwistWithCovariance", twist, unknown),
    )


def stamps_of(flown, start=EPOCH):
    return [start + round(time * 1e9) for time in flown.times]


def our_records(flown, measurement="/measurement", control="/control", form=vector, start=EPOCH):
    records = []
    for stamp, state, thrusts in zip(stamps_of(flown, start), *flown[2:], strict=True):
        records.append(record(measurement, stamp, form(stamp, state)))
        records.append(record(control, stamp, vector(stamp, thrusts)))
    return records


def scenario_record(scenario, topic="/scenario"):
    return record(topic, EPOCH, message("std_msgs/msg/String", data=scenario.to_yaml()))


def px4_records(flown, motors, stray=()):
    """Odometry on PX4's boot clock, and commands stamped 0. `stray` samples have another clock."""
    records, unknown = [], np.zeros(3, np.float32)
    for index, (arrival, state, thrusts) in enumerate(
        zip(stamps_of(flown), *flown[2:], strict=True)
    ):
        stamp = (arrival if index in stray else arrival - EPOCH + 60 * 10**9) // 1000
        position, q, velocity, rates = (np.float32(part) for part in in_px4_frames(state))
        motion = TYPES.types[PX4_ODOMETRY_TYPE](
            stamp, stamp, 1, position, q, 1, velocity, rates, unknown, unknown, unknown, 0, 0
        )
        control = np.full(12, np.nan, np.float32)
        control[np.array(motors) - 1] = thrusts / flown.scenario.vehicle.airframe.thrust_max
        command = TYPES.types[PX4_MOTORS_TYPE](0, 0, 0, control)
        records.append(record("/fmu/out/vehicle_odometry", arrival, motion))
        records.append(record("/fmu/in/actuator_motors", arrival, command))
    return records


def px4_flag_record(name, arrival, flags):
    """With only the fields that every release begins with, and then one that none has."""
    times = ["timestamp", "timestamp_sample"][: 1 + (name == "vehicle_local_position")]
    type_name = f"px4_msgs/msg/{name.title().replace('_', '')}"
    if type_name not in TYPES.types:
        fields = [*(f"uint64 {time}" for time in times), *(f"bool {flag}" for flag in flags)]
        TYPES.register(get_types_from_msg("\n".join([*fields, "float32 newer"]), type_name))
    content = message(type_name, **dict.fromkeys(times, 0), **flags, newer=0.0)
    return record(f"/fmu/out/{name}", arrival, content)


def write_mcap(path, records, compression="NONE"):
    with path.open("wb") as file:
        writer = Writer(file, chunk_size=8192, compression=CompressionType[compression])
        writer.start("ros2")
        channels = {}
        for topic, type_name, time, data in records:
            if topic not in channels:
                definition = TYPES.generate_msgdef(type_name, ros_version=2)[0]
                schema = writer.register_schema(type_name, "ros2msg", definition.encode())
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


def fill_sqlite(database, records):
    """As Humble does: with no message definitions."""
    database.executescript(
        "CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT NOT NULL, type TEXT NOT NULL,"
        " serialization_format TEXT NOT NULL, offered_qos_profiles TEXT NOT NULL);"
        "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER NOT NULL,"
        " timestamp INTEGER NOT NULL, data BLOB NOT NULL);"
        "CREATE INDEX timestamp_idx ON messages (timestamp ASC);"
    )
    keys = {}
    for topic, type_name, time, data in records:
        if topic not in keys:
            row = "INSERT INTO topics VALUES (NULL, ?, ?, 'cdr', '')"
            keys[topic] = database.execute(row, (topic, type_name)).lastrowid
        database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", (keys[topic], time, data))
    database.commit()


def write_bag(folder, records, storage="mcap", files=1, compression=""):
    """`compression` is rosbag2's `file` or `message`, or that of MCAP's chunks: ZSTD or LZ4."""
    folder.mkdir()
    counts, names, size = {}, [], -(-len(records) // files)
    for topic, type_name, _, _ in records:
        counts[topic, type_name] = counts.get((topic, type_name), 0) + 1
    if compression == "message":
        records = [(*entry[:3], zstandard.compress(entry[3])) for entry in records]
    for index in range(files):
        path, part = folder / f"flight_{index}.{storage}", records[index * size :][:size]
        if storage == "mcap":
            write_mcap(path, part, compression if compression.isupper() else "NONE")
        else:
            with closing(sqlite3.connect(path)) as database:
                database.execute("PRAGMA synchronous = OFF")
                fill_sqlite(database, part)
        if compression == "file":
            plain, path = path, path.with_name(f"{path.name}.zstd")
            path.write_bytes(zstandard.compress(plain.read_bytes()))
            plain.unlink()
        names.append(path.name)
    listed = [
        {"topic_metadata": {"name": topic, "type": type_name}, "message_count": count}
        for (topic, type_name), count in counts.items()
    ]
    about = {"version": 5, "relative_file_paths": names, "topics_with_message_count": listed}
    (folder / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": about}))
    return folder


# ULogs

_TIMES = "uint64_t timestamp;uint64_t timestamp_sample;"
_FLAGS = ("xy_valid", "z_valid", "v_xy_valid", "v_z_valid")
_OUTPUTS = (f"{_TIMES}float[8] output;", "<QQ8f")
_ULOG_TOPICS = {
    "vehicle_angular_velocity": (f"{_TIMES}float[3] xyz;uint8_t[4] _padding0;", "<QQ3f"),
    "vehicle_attitude": (f"{_TIMES}float[4] q;uint8_t quat_reset_counter;", "<QQ4fB"),
    "vehicle_local_position": (
        f"{_TIMES}float x;float y;float z;float vx;float vy;float vz;"
        + "".join(f"bool {flag};" for flag in _FLAGS),
        "<QQ6f4?",
    ),
    "actuator_motors": (f"{_TIMES}float[12] control;", "<QQ12f"),
    "vehicle_land_detected": (f"{_TIMES}bool landed;", "<QQ?"),
}
ULOG_SYNC = b"\x08\x00S\x2f\x73\x13\x20\x25\x0c\xbb\x12"


def ulog_message(kind, body):
    return struct.pack("<HB", len(body), ord(kind)) + body


def rotor_parameters(airframe):
    parameters = {"CA_AIRFRAME": 0, "CA_ROTOR_COUNT": airframe.rotor_count}
    for index, (forward, left, _) in enumerate(airframe.positions.tolist()):
        # PX4's usual moment coefficient, and not the true one.
        moment = 0.05 if airframe.yaw_per_thrust[index] < 0 else -0.05
        values = {"PX": forward, "PY": -left, "KM": moment}
        parameters.update({f"CA_ROTOR{index}_{key}": value for key, value in values.items()})
    return parameters


def old_firmware(driver="PWM", swapped=False):
    """For `write_ulog`: no allocator, and the motors on the second driver, after some servos."""
    low, high, parameters = {
        "PWM": (1100, 1900, {"PWM_MAIN_MIN": 1100, "PWM_MAIN_MAX": 1900, "PWM_MAIN_MIN1": -1}),
        "DShot": (199, 1999, {"DSHOT_CONFIG": 600, "DSHOT_MIN": 0.1, "PWM_MAIN_MIN": 1100}),
        "DroneCAN": (0, 8191, {}),
    }[driver]

    def outputs(shares):
        signals = np.sqrt(0.25 + 2 * shares) - 0.5  # share = signal^2 / 2 + signal / 2
        signals[:4] = signals[[3, 0, 1, 2] if swapped else [0, 1, 2, 3]]
        return low + (high - low) * signals

    parameters |= {"THR_MDL_FAC": 0.5, "MOT_ORDERING": int(swapped)}
    return {"outputs": outputs, "parameters": parameters}


def write_ulog(
    path,
    flown,
    landed=None,
    resets=None,
    parameters=None,
    without=(),
    phase=0,
    invalid=None,
    outputs=None,
    high_rate=False,
    killed=None,
):
    """At a real log's rates: motors and position at 10 Hz, attitude at 20 and rates at 50.

    `invalid` has a mask of samples for any of the position's flags. `outputs` turns shares of
    thrust into a driver's values, which then replace `actuator_motors` and the geometry.
    """
    airframe = flown.scenario.vehicle.airframe
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8), ulog_message("B", bytes(40))]
    layouts = {**_ULOG_TOPICS, **({"actuator_outputs": _OUTPUTS} if outputs else {})}
    if killed is not None:
        layouts["actuator_armed"] = (f"{_TIMES}bool manual_lockdown;", "<QQ?")
    for name, (fields, _) in layouts.items():
        parts.append(ulog_message("F", f"{name}:{fields}".encode()))
    geometry = {} if outputs else rotor_parameters(airframe)
    for name, value in {**geometry, **(parameters or {})}.items():
        type_name, code = ("float", "<f") if isinstance(value, float) else ("int32_t", "<i")
        key = f"{type_name} {name}".encode()
        parts.append(ulog_message("P", bytes([len(key)]) + key + struct.pack(code, value)))
    instances = [(name, 0) for name in layouts] + [("actuator_outputs", 1)] * bool(outputs)
    for key, (name, instance) in enumerate(instances):
        parts.append(ulog_message("A", struct.pack("<BH", instance, key) + name.encode()))

    for index, (time, state, thrusts) in enumerate(zip(*flown[1:], strict=True)):
        stamp, place = 20_000_000 + round(time * 1e6), (index + phase) % 5
        position, q, velocity, rates = in_px4_frames(state)
        shares, slow = thrusts / airframe.thrust_max, place == 0
        valid = [not (name in (invalid or {}) and invalid[name][index]) for name in _FLAGS]
        reset = 0 if resets is None else int(resets[index])
        rows = [
            rates,
            [*q, reset] if place in (0, 2) or high_rate else None,
            [*position, *velocity, *valid] if slow else None,
            [*shares, *[np.nan] * 12][:12] if (slow or high_rate) and not outputs else None,
            [landed is not None and bool(landed[index])] if slow else None,
        ]
        if outputs:
            servos = [1000 + 10 * (index % 100), *[1500] * 7]
            rows += [servos, [*outputs(shares), *[0] * 8][:8]] if slow else [None, None]
        elif killed is not None:
            rows.append([bool(killed[index])] if slow else None)
        for key, ((name, _), row) in enumerate(zip(instances, rows, strict=True)):
            if row is not None and name not in without:
                data = struct.pack(layouts[name][1], stamp, stamp, *row)
                parts.append(ulog_message("D", struct.pack("<H", key) + data))
        if index % 25 == 0:
            parts.append(ULOG_SYNC)
    path.write_bytes(b"".join(parts))
    return path
