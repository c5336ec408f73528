"""Paths, velocities and goals, with no obstacles."""

import numpy as np
import pytest

from support.flights import fly

OPEN = {
    "safe_set": [{"a": [1, 0, 0], "min": -3, "max": 3}],
    "reference": [1, 0, 2],
    "simulation.initial_state": [1, 0, 2],
    "simulation.goals": [],
    "simulation.switches": [],
}


def flown(changes, name="hexacopter"):
    run, summary = fly({**OPEN, **changes}, name)
    assert summary["safe"]
    return np.array(run.truth_times), np.array(run.true_states), summary


@pytest.mark.parametrize("name", ["hexacopter", "f550_offset"])
def test_a_circle_is_tracked_before_and_after_a_failure(name):
    angles = np.arange(0, 20, 0.1)
    circle = np.column_stack([np.cos(angles), np.sin(angles), np.full(len(angles), 2)])
    changes = {
        "controller.path_speed": 1,
        "simulation.paths": [{"points": circle.tolist()}],
        "simulation.switches": [{"time": 8, "mode": "rotor_1_failed"}],
        "simulation.duration": 16,
    }
    times, states, _ = flown(changes, name)
    times, states = times[times > 1.5], states[times > 1.5]
    # A path has no timetable, so the error is from the point that goes round it evenly.
    place = states[:, 0] + 1j * states[:, 1]
    rate, start = np.polyfit(times, np.unwrap(np.angle(place)), 1)
    point = np.exp(1j * (start + rate * times))
    assert rate == pytest.approx(1, abs=0.015)
    assert np.hypot(np.abs(place - point), states[:, 2] - 2).max() < 0.1


@pytest.fixture(scope="module")
def stick_let_go():
    stick = [{"time": 0, "duration": 3, "velocity": [0, 0.6, 0]}]
    return flown({"simulation.velocities": stick, "simulation.duration": 6})[:2]


def test_a_velocity_is_held_and_times_out_to_a_stop(stick_let_go):
    times, states = stick_let_go
    np.testing.assert_allclose(states[(times > 1.5) & (times < 3), 7], 0.6, atol=0.06)
    assert np.ptp(states[times > 5, :3], axis=0).max() < 0.03


@pytest.mark.xfail(strict=True, reason="it still comes back from its overshoot, at 0.067 m/s")
def test_it_is_at_rest_a_second_and_a_half_after_the_timeout(stick_let_go):
    times, states = stick_let_go
    assert np.abs(states[times > 5, 6:9]).max() < 0.06


def test_full_stick_slides_along_a_fixed_wall():
    stick = [{"time": 0, "duration": 7, "velocity": [9, 9, 0]}]
    _, states, summary = flown({"simulation.velocities": stick, "simulation.duration": 7})
    assert summary["min_margin"] > 0.15
    assert states[-1, 7] > 0.5


def test_the_newest_command_wins():
    changes = {
        "simulation.paths": [
            {"time": 0, "points": [[1, 0, 2], [1, 30, 2]]},
            {"time": 9, "points": [[0, 0, 2], [0, 0, 3]]},
        ],
        "simulation.velocities": [{"time": 2, "duration": 2, "velocity": [-0.5, 0, 0]}],
        "simulation.goals": [{"time": 4.5, "position": [0, 0, 2]}],
        "simulation.duration": 12,
    }
    _, states, _ = flown(changes)
    np.testing.assert_allclose(states[95, 6:8], [0, 1.05], atol=0.1)
    np.testing.assert_allclose(states[195, 6:8], [-0.5, 0], atol=0.1)
    np.testing.assert_allclose(states[[445, -1], :3], [[0, 0, 2], [0, 0, 3]], atol=0.1)
