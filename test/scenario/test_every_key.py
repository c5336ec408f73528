"""Each key, with each vehicle and filter, either changes the flight, is reported, or is refused.

The keys come from the schema, so a new one is tried too. A flag is flipped and a number is
changed; any other key needs an entry in `tries`.
"""

import hashlib
import json
import re
from functools import cache
from typing import get_args

import numpy as np
import pytest
from pydantic import BaseModel

import jmls_mpc_ros as jm
from jmls_mpc_ros.scenario.scenario import Scenario, read_scenario
from jmls_mpc_ros.scenario.unused import unused_keys
from jmls_mpc_ros.schema.sections import Sections
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import detections
from jmls_mpc_ros.tools.quiet import quietly
from jmls_mpc_ros.vehicles.kinds import kinds
from support.long import long

NOT_IN_THIS_FLIGHT = {
    "format": "it has one value",
    "model.type": "it chooses the vehicle",
    "model.linear": "it chooses the vehicle",
    "estimator.type": "it chooses the filter",
    "model.state_names": "labels",
    "model.input_names": "labels",
    "model.modes.0.name": "a label",
    "model.position_states": "the meaning of a goal, and what plots show",
    "controller.hold_time": "it acts in a step that has no plan",
    "simulation.lockstep": "the nodes' clock",
    "obstacles.file": "a map, which has tests of its own",
    "obstacles.isolated_points": "whether a cloud is refused for its gaps: test_stored_cloud.py",
    "obstacles.sensor.frame": "the frame_id of clouds on a topic",
    "px4": "the bridge, and replay",
}
DOES_NOT_APPLY = "applies to a|is for linear plants|needs a landing section"

# A few periods near a wall, with a failure half way.
VEHICLES = {
    "cart": {
        "simulation.initial_state": [0.8, 0.2],
        "reference": [1.2, 0],
        "model.modes.1.c": [0, 0.01],
    },
    "spacecraft": {
        "simulation.initial_state": [0.01, 0.3, 0],
        "reference": [0.1, -1, 0],
        "model.transition": [[0.99, 0.01], [0, 1]],
    },
    "hexacopter_paper": {
        "simulation.initial_state": [0.9, 0, 0],
        "reference": [1.2, 0, 0],
        "model.failures.rotors": [1],
        "estimator": {"measurement_noise": 1e-2},
    },
    "hexacopter": {
        "simulation.initial_state": [0.8, 0, 0],
        "reference": [1.2, 0, 0.3],
        "model.failures.rotors": [1],
    },
}
PERIODS = 6
MOMENTUM = {"inertia": 5e-5, "speed_max": 800}

NUISANCES = "simulation.nuisances"
SPELL = {"time": 0.02, "duration": 0.02}
# What an entry, or an optional section, holds while one of its keys is tried.
SECTIONS = {
    "controller.guarantee": {},
    "landing": {"ground": -1},
    "simulation.paths": [{"points": [[0.8, 0, 0], [0, 0, 0]]}],
    "simulation.velocities": [{"duration": 0.04, "velocity": [-1, 0, 0]}],
    f"{NUISANCES}.knocks": [{**SPELL, "acceleration": [1, 0, 0]}],
    f"{NUISANCES}.glitches": [{**SPELL, "value": "p", "size": 0.1}],
    f"{NUISANCES}.freezes": [SPELL],
    f"{NUISANCES}.dropouts": [SPELL],
    f"{NUISANCES}.payloads": [{"time": 0.02, "mass_scale": 0.9}],
    f"{NUISANCES}.thrust_losses": [{"time": 0.02, "keeps": 0.6}],
    "simulation.tunnel": {"length": 3},
    "simulation.boulders": [{"ahead": 0.6}],
    "simulation.lidar": {"resolution": 10},
}


def tries(scenario):
    """By key: its new value, and then whatever else both flights need for it to matter."""
    dt, size, modes = scenario.dt, scenario.plant_size, scenario.mode_names
    place = [0.1] * len(scenario.position_states)
    rock = {"simulation.boulders": [{"position": [-0.3, 0, 0]}], "reference": [-0.9, 0, 0]}
    sensed = {**rock, "simulation.lidar": {"resolution": 10}}
    outside = {"safe_set.0.max": -0.5}
    likely_to_fail = {"estimator.initial_belief": [0.6, 0.4]}
    on_the_ground = {"landing": {"ground": 0}}
    longer = {"simulation.duration": 30 * dt}
    # A start with a plan, and so with a consensus to cap. The spacecraft must be far from y = 0.
    feasible = [0.01, 2, 0] if scenario.spec.model.type == "clohessy_wiltshire" else [0.01] * size
    return {
        "model.dt": (dt / 2,),
        "model.latency": (dt,),
        "model.transition": ([[0.5, 0.5], [0, 1]], {"simulation.switches": None}),
        "model.input_min": (-0.001,),
        "model.input_max": (0.001, {"reference": [0.5] * size, "simulation.initial_state": None}),
        "model.time": ("continuous",),
        "model.modes.0.A": ([[1, 0.2], [0, 1]],),
        "model.modes.0.B": ([[0.01], [0.2]],),
        "model.modes.0.c": ([0, 0.01],),
        "model.modes.0.H": ([[1, 0], [0, 2]],),
        "model.inertia": ([0.02, 0.02, 0.03],),
        "model.centre_of_mass": ([0.01, 0],),
        "model.radius": (0.6, sensed),
        "model.rotor.thrust_max": (4.1,),
        "model.rotors.0.thrust_max": (1,),
        **{
            f"model.{rotor}.{key}": (
                2 * value,
                {f"model.{rotor}.{name}": each for name, each in MOMENTUM.items()},
            )
            for rotor in ("rotor", "rotors.0")
            for key, value in MOMENTUM.items()
        },
        "simulation.plant.gyro_range": (0.01,),
        "model.rotors.0.position": ([0.2, 0.2],),
        "model.rotors.0.spin": ("cw",),
        "model.rotors.0.axis": ([0.1, 0, 1],),
        "model.failures.rotors": ([1, 2],),
        "model.failures.partial": ([0.5],),
        "model.failures.rate": (0.5, {"simulation.switches": None, "simulation.duration": 2}),
        "safe_set.0.a": ([0.5, 0.5] + [0] * (size - 2),),
        "safe_set.0.min": (0.95,),
        "safe_set.0.max": (0.001,),
        "safe_set.0.gamma": (0.001,),
        "controller.defaults": (
            "derived" if scenario.spec.controller.defaults == "paper" else "paper",
        ),
        "controller.horizon": (5,),
        "controller.Q": (3,),
        "controller.R": (300,),
        "controller.policy": ("non_robust", likely_to_fail),
        "controller.solver": ("clarabel",),
        "controller.weight_floor": (1,),
        "controller.prediction_step": (2 * dt,),
        "controller.mode_threshold": (
            None if scenario.spec.controller.mode_threshold else 0.5,
            {"estimator.initial_belief": [0, 1]},
        ),
        "controller.max_detection_delay": (dt / 2, {"simulation.initial_state": feasible}),
        "controller.tilt_limit": (0.01,),
        "controller.speed_limit": (0.05,),
        "controller.path_speed": (0.01, {"simulation.paths": SECTIONS["simulation.paths"]}),
        "controller.standoff_limit": (0.01,),
        "controller.spin_limit": (1, {**longer, "simulation.initial_state": [0] * 11 + [5]}),
        "controller.barrier_lead": (
            20 * dt,
            {"controller.reference_governor": False, "safe_set.0.gamma": 0.001},
        ),
        "controller.risk": (1e-9, {"estimator.process_noise": 1e-4}),
        "controller.recovery": (
            "all_modes" if scenario.spec.controller.recovery != "all_modes" else "likeliest_mode",
            {**outside, "controller.reentry": False},
        ),
        "controller.reentry": (not scenario.spec.controller.reentry, outside),
        "controller.reference_margin": (0.5, {"controller.reference_governor": True}),
        "controller.velocity_timeout": (
            0.01,
            {"simulation.velocities": SECTIONS["simulation.velocities"]},
        ),
        "controller.guarantee.detection_delay": (2 * dt,),
        "controller.guarantee.disturbance": (1e-6,),
        "controller.guarantee.measurement_error": (1e-6,),
        "controller.guarantee.horizon": (20,),
        "estimator.detection_delay": (2 * dt,),
        "estimator.process_noise": (1e-5,),
        "estimator.measurement_noise": (1e-5,),
        "estimator.initial_state": ([0.1] * size,),
        "estimator.initial_covariance": (1e-6,),
        "estimator.initial_belief": ([0.01, 0.99],),
        "estimator.outlier_gate": (1e-3,),
        "reference": ([0.1] * size,),
        "landing.ground": (0,),
        "landing.after_failure": ("hold", {**longer, "simulation.switches.0.time": 10 * dt}),
        "obstacles.clearance": (0.6, sensed),
        "obstacles.timeout": (0.01, sensed),
        "obstacles.sensor.position": ([0, 0, 0.1], sensed),
        "obstacles.sensor.angles": ([0, 0.5, 0], sensed),
        "simulation.initial_state": ([0.1] * size,),
        "simulation.initial_mode": (modes[1],),
        "simulation.switches.0.time": (dt,),
        "simulation.switches.0.mode": (modes[0],),
        "simulation.goals.0.time": (3 * dt, {"simulation.goals": [{"time": 0, "position": place}]}),
        "simulation.goals.0.position": (
            place,
            {"simulation.goals": [{"time": 0, "position": [0.9] * len(place)}]},
        ),
        "simulation.paths.0.points": ([[0.8, 0, 0], [0.8, 0.5, 0]],),
        "simulation.velocities.0.velocity": ([0, 1, 0],),
        "simulation.velocities.0.duration": (0.02, {"controller.velocity_timeout": 0.01}),
        "simulation.land_at": (dt, on_the_ground),
        "simulation.land_at_end": (
            True,
            {**on_the_ground, "simulation.paths": [{"points": [[0.8, 0, 0]]}]},
        ),
        "simulation.seed": (1, {"simulation.process_noise": 1e-8}),
        "simulation.process_noise": (1e-7,),
        "simulation.measurement_noise": (1e-5,),
        "simulation.noise_limit": (0.1, {"simulation.process_noise": 1e-8}),
        "simulation.plant.inertia_scale": (1.2,),
        "simulation.plant.thrust_scale": (0.9,),
        "simulation.plant.wind": ([1, 0, 0],),
        "simulation.plant.ground": (-1e-4,),
        f"{NUISANCES}.gyro_noise_from": (0.05, {f"{NUISANCES}.gyro_noise": 0.1}),
        f"{NUISANCES}.offset": ([0.01, 0],),
        f"{NUISANCES}.knocks.0.acceleration": ([0, 1, 0],),
        f"{NUISANCES}.knocks.0.angular_acceleration": ([0, 1, 0],),
        f"{NUISANCES}.glitches.0.value": ("q",),
        f"{NUISANCES}.thrust_losses.0.rotors": ([2],),
        "simulation.tunnel.seed": (1,),
        "simulation.boulders.0.position": ([-0.5, 0, 0],),
        "simulation.lidar.rate": (50, rock),
        "simulation.lidar.range": (0.7, rock),
        "simulation.lidar.min_range": (2, rock),
        "simulation.lidar.field": (10, rock),
        "simulation.lidar.resolution": (5, rock),
        "simulation.lidar.noise": (0.05, rock),
        "simulation.lidar.fails_at": (
            0.01,
            {**rock, "simulation.lidar.rate": 50, "obstacles.timeout": 0.03},
        ),
    }


def section_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def keys_of(section, model, path=""):
    for name, field in section.model_fields.items():
        inner = model if name == "model" else section_in(field.annotation)
        if f"{path}{name}" in NOT_IN_THIS_FLIGHT:
            continue
        if inner is None:
            yield f"{path}{name}"
        else:
            entry = "0." if "list[" in str(field.annotation) else ""
            yield from keys_of(inner, model, f"{path}{name}.{entry}")


def another_value(scenario, key):
    value = scenario.spec
    for step in key.split("."):
        value = value[int(step)] if step.isdecimal() else getattr(value, step, None)
    if isinstance(value, bool):
        return not value
    assert value is None or isinstance(value, int | float), f"add {key} to `tries`"
    return 1.5 * value if value else 0.05


@cache
def flight(document):
    """A digest of all that the vehicle did, and that the estimator and the controller said."""
    scenario = Scenario(json.loads(document), "flown")
    with quietly():
        run = simulate(scenario)
    arrays = [run.true_states, run.states, run.beliefs, [step.input for step in run.steps]]
    said = [(s.status, s.consensus_horizon, s.phase, s.detail, s.guaranteed) for s in run.steps]
    promised = scenario.guarantee and scenario.guarantee.terms
    digest = hashlib.sha1(repr((said, promised, detections(scenario, run))).encode())
    for array in [*arrays, [] if run.obstacles is None else run.obstacles]:
        digest.update(np.array(array).tobytes())
    return digest.digest()


def outcome(base, key):
    given = tries(base).get(key, ())
    needs = {name: held for name, held in SECTIONS.items() if key.startswith(f"{name}.")}
    needs.update(*given[1:])
    try:
        try:
            before = base.changed(needs)
        except jm.ScenarioError:
            if key.startswith(tuple(SECTIONS)):
                raise
            before = base  # the key must then be refused or reported by itself
        after = before.changed({key: given[0] if given else another_value(before, key)})
    except jm.ScenarioError as error:
        return "refused" if re.search(DOES_NOT_APPLY, error.problem) else f"invalid: {error}"
    changes = flight(json.dumps(before.document)) != flight(json.dumps(after.document))
    if key in unused_keys(after):
        return "reported, but it has an effect" if changes else "reported"
    return "used" if changes else "ignored in silence"


@pytest.mark.parametrize(
    ("name", "estimator"),
    [
        ("cart", "imm"),
        ("cart", "oracle"),
        long("spacecraft", "imm"),
        long("spacecraft", "oracle"),
        ("hexacopter_paper", "imm"),
        long("hexacopter_paper", "oracle"),
        ("hexacopter", "imm"),
        long("hexacopter", "oracle"),
    ],
)
def test_a_key_is_used_or_reported_or_refused(name, estimator):
    base = read_scenario(name, VEHICLES[name])
    times = {"simulation.duration": PERIODS * base.dt, "simulation.switches.0.time": 2 * base.dt}
    base = base.changed({**times, "estimator.type": estimator})
    keys = keys_of(Sections, kinds()[base.spec.model.type].schema)
    outcomes = {key: outcome(base, key) for key in keys}
    fine = ("used", "reported", "refused")
    faults = [f"{key}: {found}" for key, found in outcomes.items() if found not in fine]
    assert not faults, "\n".join(faults)


def test_every_kind_of_vehicle_is_tried():
    assert {read_scenario(name).spec.model.type for name in VEHICLES} == set(kinds())
