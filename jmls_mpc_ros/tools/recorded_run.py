"""A simulation's bag, read back as the record of its run."""

import logging
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.tracker import Advice, Estimate
from jmls_mpc_ros.errors import InputError, JmlsError
from jmls_mpc_ros.geometry.route import checked_path
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.path_message import read_path
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.run import Run, Step
from jmls_mpc_ros.simulation.terrain import terrain_of
from jmls_mpc_ros.tools.replay.bag.decoding import Decoder
from jmls_mpc_ros.tools.replay.bag.reader import Bag

_FEW_MISSING = 0.01  # share of the measurements that may lack an estimate, with no warning


def read_run(bag: Path, scenario: Scenario) -> Run:
    vectors, statuses, advice, plans = _read(bag)
    truth, modes = vectors[topics.TRUE_STATE], vectors[topics.TRUE_MODE]
    if not truth.keys() & modes.keys():
        raise JmlsError(f"the simulation had not started, so {bag} holds no run")
    start, end = min(truth), max(truth)
    run = Run(scenario.reference, scenario.reference, advice=advice)
    for stamp in sorted(truth.keys() & modes.keys()):
        run.truth_times.append((stamp - start) * 1e-9)
        run.true_states.append(truth[stamp])
        run.true_modes.append(int(modes[stamp].argmax()))
    states, beliefs = vectors[topics.STATE_ESTIMATE], vectors[topics.MODE_BELIEF]
    _warn_of_missing(bag, vectors)
    diagnosis = scenario.vehicle.diagnosis(scenario)
    health = None
    for stamp in sorted(states.keys() & beliefs.keys()):
        health = vectors[topics.ROTOR_HEALTH].get(stamp, health)
        mode = scenario.mode_names[diagnosis.observe(beliefs[stamp], health)]
        estimate = Estimate(states[stamp], beliefs[stamp], np.zeros(0), mode, health)
        run.add_estimate((stamp - start) * 1e-9, estimate)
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
                    values.get("phase", "flying"),
                    values.get("hindrance", ""),
                    values.get("guaranteed") == "True",
                    values.get("detail", ""),
                )
            )
            run.reference = np.array(values["reference"].split(), dtype=float)
            run.tracked_reference = np.array(values["tracked_reference"].split(), dtype=float)
    for stamp, lines in sorted(plans.items()):
        own = {scenario.mode_names.index(name): line for name, line in lines.items()}
        run.plans.append(((stamp - start) * 1e-9, own))
    if paths := vectors[topics.PATH]:
        stamp, run.path = paths.popitem()
        run.path_time = (min(max(stamp, start), end) - start) * 1e-9
    if (terrain := terrain_of(scenario)) is not None:
        for time, state in zip(run.truth_times, run.true_states, strict=True):
            terrain.observe(time, state)  # boulders appear by where the vehicle is
        run.obstacles = terrain.points
    return run


def _warn_of_missing(bag: Path, vectors: dict[str, dict[int, Array]]) -> None:
    """Each measurement should have its estimate, but for the last, which may be on its way."""
    measured = sorted(vectors[topics.MEASUREMENT])[:-1]
    estimated = vectors[topics.STATE_ESTIMATE].keys() & vectors[topics.MODE_BELIEF].keys()
    lacking = [stamp for stamp in measured if stamp not in estimated]
    if len(lacking) > _FEW_MISSING * len(measured):
        logging.getLogger("jmls_mpc_ros").warning(
            "%s has no estimate for %d of %d measurements, so a detection may be shown late",
            *(bag, len(lacking), len(measured)),
        )


class _Recorded(NamedTuple):
    """By stamp."""

    vectors: dict[str, dict[int, Array]]  # by topic; paths too
    statuses: dict[int, dict[str, str]]
    advice: list[Advice]  # the last
    plans: dict[int, dict[str, Array]]  # by mode


def _read(path: Path) -> _Recorded:
    vectors: dict[str, dict[int, Array]] = defaultdict(dict)
    statuses = {}
    advice = []
    plans = {}
    try:
        bag = Bag(path)
        decoder = Decoder(bag.contents)
        # Other runs may share `/diagnostics`.
        own = next((name for name in bag.contents.topics if name.endswith(topics.TRUE_STATE)), "")
        estimator = own.removesuffix(topics.TRUE_STATE) + "estimator"
        for raw in bag.messages(bag.contents.topics):
            topic = raw.topic.rpartition("/")[2]
            if bag.contents.topics[raw.topic].type == topics.VECTOR_TYPE:
                message = decoder.decode(raw)
                vectors[topic][topics.stamp_of(message)] = np.array(message.position)
            elif topic == topics.CONTROLLER_STATUS:
                message = decoder.decode(raw)
                statuses[topics.stamp_of(message)] = topics.status_values(message)
            elif topic == topics.PATH:
                with suppress(InputError):  # which the controller refused too
                    vectors[topic][raw.time] = checked_path(read_path(raw.data).points)
            elif topic == topics.PLANS:
                markers = decoder.decode(raw).markers
                plans[topics.stamp_of(markers[0])] = {
                    line.ns: np.array([[point.x, point.y, point.z] for point in line.points])
                    for line in markers
                    if line.points
                }
            elif raw.topic == topics.DIAGNOSTICS:
                message = decoder.decode(raw)
                if [status.name for status in message.status] == [estimator]:
                    advice = topics.advice_in(topics.status_values(message))
    except InputError as error:
        raise JmlsError(f"the recording {path} cannot be read: {error}") from error
    for warning in bag.contents.warnings:
        logging.getLogger("jmls_mpc_ros").warning("%s: %s", path, warning)
    return _Recorded(vectors, statuses, advice, plans)
