"""Odometry that contradicts itself is flown inside the walls or refused, through the public API."""

import math

import numpy as np
import pytest
from transforms3d.euler import euler2mat

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.world import World
from jmls_mpc_ros.tools.campaign.suite import Trial
from jmls_mpc_ros.tools.campaign.trial import run_trial
from support.flights import hover_with

HOVER, AWAY = [0, 0, 2], [-0.5, 0.5, 2]


def zeroed(values, start=0.0):
    def spoil(measured, time):
        if time >= start:
            measured[values] = 0.0

    return spoil


def velocity_turned_twice(measured, _time):
    """A velocity that is in the world already, and was taken for one in the body."""
    measured[6:9] = euler2mat(*measured[3:6]) @ measured[6:9]


def heading_off(degrees):
    def spoil(measured, _time):
        measured[5] = math.remainder(measured[5] + math.radians(degrees), math.tau)

    return spoil


def negated(values):
    def spoil(measured, _time):
        measured[values] *= -1

    return spoil


def flown_on(spoil, heading=0.0, goal=HOVER, duration=6):
    """The refusal if any, the furthest that it got from its start, and its least margin."""
    start = [*HOVER, 0, 0, math.radians(heading), *[0] * 6]
    changes = {"reference": goal, "simulation.initial_state": start, "simulation.switches": []}
    scenario = jm.load_scenario("hexacopter_landing", changes)
    world, estimator, controller = World(scenario), jm.Estimator(scenario), jm.Controller(scenario)
    sent, moved, margin = None, 0.0, math.inf
    while world.time < duration:
        moved = max(moved, math.dist(world.state[:3], HOVER))
        margin = min(margin, scenario.safe_set.margin(world.state))
        spoil(measured := world.measure(), world.time)
        try:
            estimate = estimator.update(measured, sent)
        except ValueError as error:
            return str(error), moved, margin
        sent = controller.step(estimate.state, estimate.belief).input
        world.command(world.time, sent)
        world.advance()
    return "", moved, margin


@pytest.mark.parametrize(
    ("spoil", "heading", "goal", "named"),
    [
        pytest.param(zeroed(slice(6, 12)), 0, HOVER, "twist, both", id="zero twist"),
        pytest.param(zeroed(slice(9, 12)), 0, AWAY, "body rates", id="zero rates"),
        pytest.param(zeroed(slice(6, 9)), 0, AWAY, "velocity", id="zero velocity"),
        pytest.param(zeroed(slice(9, 12), 1.0), 0, HOVER, "body rates", id="rates end in flight"),
        pytest.param(negated(8), 0, HOVER, "velocity", id="climb is down"),
        pytest.param(negated(slice(10, 12)), 0, HOVER, "body rates", id="rates are FRD"),
        *(
            pytest.param(velocity_turned_twice, heading, goal, "twist_frame", id=f"frame {heading}")
            for heading, goal in [(90, HOVER), (-90, AWAY), (135, AWAY), (180, HOVER)]
        ),
        *(
            pytest.param(heading_off(offset), 30, goal, "heading", id=f"heading {offset}")
            for offset, goal in [(60, HOVER), (-60, AWAY), (90, AWAY), (180, HOVER), (180, AWAY)]
        ),
    ],
)
def test_it_is_refused_by_name_within_half_a_metre(spoil, heading, goal, named):
    refusal, moved, _ = flown_on(spoil, heading, goal)
    assert named in refusal
    assert moved < 0.5


@pytest.mark.parametrize(
    ("spoil", "heading"),
    [(velocity_turned_twice, 10), (heading_off(15), 120)],
    ids=["frame", "yaw"],
)
def test_a_small_error_is_flown(spoil, heading):
    refusal, _, margin = flown_on(spoil, heading, AWAY, duration=4)
    assert not refusal
    assert margin > 0


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("air", ["gusts", "veering left", "veering right"])
def test_rough_air_is_no_contradiction(air, seed):
    """A wind that veers turns the acceleration away from the lean, as a wrong heading does."""
    turn = 0.3 if air == "veering left" else -0.3
    pushes = [[2 * math.cos(turn * i), 2 * math.sin(turn * i), 0] for i in range(30)]
    knocks = [
        {"time": 1 + i / 10, "duration": 0.1, "acceleration": a} for i, a in enumerate(pushes)
    ]
    rough = {"plant.gust": 4} if air == "gusts" else {"nuisances.knocks": knocks}
    hover = {"switches": [], "duration": 5, "initial_state": [0, 0, 5], **rough}
    changes = {f"simulation.{key}": value for key, value in hover.items()}
    scenario = jm.load_scenario(
        "hexacopter_landing", {**changes, "safe_set": [], "reference": [0, 0, 5]}
    )
    assert "held" not in jm.simulate(scenario, seed).status


def weaving(time):
    """A sound measurement of a vehicle that somebody else flies round a figure of eight."""
    rates = np.array([1.3, 2.6])

    def pose(t):
        ax, ay = -0.4 * rates**2 * np.sin(rates * t)
        pitch = math.atan2(ax, 9.81)
        roll = -math.atan2(ay * math.cos(pitch), 9.81)
        return np.array([*0.4 * np.sin(rates * t), 2, roll, pitch, 0])

    return np.append(pose(time), (pose(time + 1e-4) - pose(time - 1e-4)) / 2e-4)


def refusals(spoil, duration):
    """At each sample of that flight, with no input known."""
    estimator, found = jm.Estimator(jm.load_scenario("hexacopter")), []
    noise = np.repeat([0.005, 0.003, 0.02, 0.02], 3) * np.random.default_rng(0).normal(
        size=(999, 12)
    )
    for step in range(round(duration / 0.02)):
        spoil(measured := weaving(step * 0.02) + noise[step], step * 0.02)
        try:
            estimator.update(measured)
            found.append("")
        except ValueError as error:
            found.append(str(error))
    return found


@pytest.mark.parametrize("spoil", [heading_off(60), negated(slice(6, 8))], ids=["yaw", "velocity"])
def test_it_is_told_while_another_flies_and_withdrawn_once_the_odometry_is_sound(spoil):
    found = refusals(lambda measured, time: time < 3 and spoil(measured, time), 12)
    assert all(found[100:150])
    assert not found[-1]


def test_a_pose_that_is_noisy_late_and_jumps_is_no_contradiction():
    random = np.random.default_rng(1)

    def spoil(measured, time):
        measured[:6] = weaving(time - 0.15)[:6]
        measured[:3] += random.normal(0, 0.03, 3) + 0.4 * (time // 2)

    assert not any(refusals(spoil, 10))


def test_a_simulation_says_that_it_refused():
    drift = {"time": 1, "duration": 5, "value": "vx", "size": 1.5}
    _, summary = hover_with({"glitches": [drift]}, {"simulation.duration": 3})
    assert "contradicts itself" in summary["hindrance"]
    assert summary["status_counts"]["held"] > 0


@pytest.mark.parametrize(("size", "refused"), [(0.1, False), (1.5, True)])
def test_so_does_a_campaigns_row(size, refused):
    drift = {"time": 0, "duration": 5, "value": "vx", "size": size}
    changes = {"simulation.nuisances.glitches": [drift], "simulation.duration": 1}
    row = run_trial(jm.load_scenario("hexacopter").document, Trial(0, "adaptive", "", {}, changes))
    assert row["odometry_refused"] == refused
