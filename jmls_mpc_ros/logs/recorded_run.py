"""A simulation's bag, read back as the record of its run."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import Reader, ReaderError
from rosbags.typesys import Stores, get_typestore

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import JmlsError
from jmls_mpc_ros.logs import topics
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.run import Run, Step


def read_run(bag: Path, scenario: Scenario) -> Run:
    vectors, statuses = _read(bag)
    truth, modes = vectors[topics.TRUE_STATE], vectors[topics.TRUE_MODE]
    if not truth.keys() & modes.keys():
        raise JmlsError(f"the simulation had not started, so {bag} holds no run")
    start, end = min(truth), max(truth)
    run = Run(scenario.reference, scenario.reference)
    for stamp in sorted(truth.keys() & modes.keys()):
        run.truth_times.append((stamp - start) * 1e-9)
        run.true_states.append(truth[stamp])
        run.true_modes.append(int(modes[stamp].argmax()))
    states, beliefs = vectors[topics.STATE_ESTIMATE], vectors[topics.MODE_BELIEF]
    for stamp in sorted(states.keys() & beliefs.keys()):
        run.estimate_times.append((stamp - start) * 1e-9)
        run.states.append(states[stamp])
        run.beliefs.append(beliefs[stamp])
    for stamp, values in sorted(statuses.items()):
        if start <= stamp < end and values["estimate_age"] != "nan":
            run.steps.append(
                Step(
                    (stamp - start) * 1e-9,
                    vectors[topics.CONTROL].get(stamp),
                    values["status"],
                    int(values["consensus_horizon"]),
                    float(values["solve_time"]),
                    int(values["deadline_misses"]),
                )
            )
            run.reference = np.array(values["reference"].split(), dtype=float)
            run.tracked_reference = np.array(values["tracked_reference"].split(), dtype=float)
    return run


def _read(bag: Path) -> tuple[dict[str, dict[int, Array]], dict[int, dict[str, str]]]:
    """Vectors by topic and stamp, and the controller's status by stamp."""
    types = get_typestore(Stores.ROS2_JAZZY)
    vectors: dict[str, dict[int, Array]] = defaultdict(dict)
    statuses = {}
    try:
        with Reader(bag) as reader:
            for connection, _, data in reader.messages():
                topic = connection.topic.rpartition("/")[2]
                message: Any = types.deserialize_cdr(data, connection.msgtype)
                if connection.msgtype == topics.VECTOR_TYPE:
                    vectors[topic][topics.stamp_of(message)] = np.array(message.position)
                elif topic == topics.CONTROLLER_STATUS:
                    statuses[topics.stamp_of(message)] = topics.status_values(message)
    except (ReaderError, FileNotFoundError) as error:
        raise JmlsError(f"the recording {bag} cannot be read: {error}") from error
    return vectors, statuses
