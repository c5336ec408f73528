"""The guarantee on random systems, and that the sweep can tell when it is broken."""

from collections import Counter

import numpy as np
import pytest

from jmls_mpc_ros.core.guarantee import branches
from scripts.sweep.tally import tally
from support.long import long


def swept(seed, systems, last_jump):
    return sum((tally(seed, number, last_jump) for number in systems), Counter())


@pytest.mark.parametrize("seed", [11, long(12)])
def test_no_covered_trial_lapses_or_leaves(seed):
    counts = swept(seed, range(8), last_jump=4)
    assert counts["lapsed"] == counts["left the set"] == 0
    assert counts["covered, and came within 1% of a wall"] > counts["trials"] / 4
    assert counts["covered, with a solver that stops"]


def test_without_the_later_branches_it_finds_breaches(monkeypatch):
    monkeypatch.setattr(branches, "jump_times", lambda horizon: np.arange(1))
    assert any(tally(11, number, last_jump=12)["left the set"] for number in range(20))


def test_without_room_for_disturbances_it_finds_breaches(monkeypatch):
    for module in ("branches", "stops"):
        monkeypatch.setattr(f"jmls_mpc_ros.core.guarantee.{module}.sums_before", np.zeros_like)
    assert any(tally(11, number, last_jump=4)["left the set"] for number in range(20))
