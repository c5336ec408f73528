"""What is learnt stays true over minutes, and a slow fade is not learnt away."""

import numpy as np
import pytest

from support.flights import hover_with, losing, named

LONG = pytest.mark.long


@pytest.mark.parametrize("duration", [45, pytest.param(600, marks=LONG)])
@pytest.mark.parametrize(("keeps", "failed"), [(0.35, True), (0.6, False)])
def test_a_worn_rotor_does_not_heal(keeps, failed, duration):
    run, summary = hover_with(losing(2, keeps), {"simulation.duration": duration})
    assert named(summary) == ["rotor_2_failed"] * failed
    assert np.abs(np.array(run.healths[200:]) - [1, keeps, 1, 1, 1, 1]).max() < 0.1
    assert summary["min_margin"] > 0.8


@LONG
def test_a_rotor_that_weakens_after_ten_minutes_is_named_as_soon():
    _, summary = hover_with(losing(2, 0.35, time=600), {"simulation.duration": 605})
    assert named(summary) == ["rotor_2_failed"]
    assert summary["detections"][0]["time"] < 600.6
    assert summary["health"] == pytest.approx([1, 0.35, 1, 1, 1, 1], abs=0.1)


@pytest.mark.parametrize(
    ("name", "rotor", "seed", "fade"),
    [
        ("octocopter", 5, 4, 3),  # the belief has it lost before its health confirms that
        ("hexacopter", 3, 2, 10),
        pytest.param("hexacopter", 1, 0, 100, marks=LONG),
    ],
)
def test_a_rotor_that_fades_to_a_third_is_named(name, rotor, seed, fade):
    changes = {"simulation.duration": 3 + fade + 5, "simulation.seed": seed}
    run, summary = hover_with(losing(rotor, 0.35, time=3, duration=fade), changes, name)
    assert named(summary) == [f"rotor_{rotor}_failed"]
    assert summary["health"] == pytest.approx(run.true_healths[-1], abs=0.1)


def test_a_sag_of_all_rotors_is_no_true_mode():
    sag = {"thrust_losses": [{"time": 0.1, "keeps": 0.4}]}
    run, _ = hover_with(sag, {"simulation.duration": 0.3})
    assert (run.true_healths[-1].max(), set(run.true_modes)) == (0.4, {0})


def test_three_worn_rotors_are_not_taken_for_a_sag():
    losses = [{"time": 3 + 3 * i, "rotors": [1 + 2 * i], "keeps": 0.65} for i in range(3)]
    _, summary = hover_with({"thrust_losses": losses}, {"simulation.duration": 26}, "heavy")
    assert summary["health"] == pytest.approx([0.65, 1] * 3, abs=0.1)
