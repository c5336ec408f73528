"""The likelihood ratio test, on residuals whose cause is known."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.vehicles.multirotor.estimation.explanations import Explanations
from jmls_mpc_ros.vehicles.multirotor.estimation.residual_window import Evidence, Residuals

STEPS = np.arange(40)


def explained(shares, besides=0.0):
    """A hovering hexacopter, whose rotor 2 loses those shares by step, seen through white noise."""
    airframe = jm.load_scenario("hexacopter").vehicle.airframe
    per_health = airframe.hover_thrust * airframe.healthy_acceleration[2:].T[:, :, None] + 0 * STEPS
    per_health[1, :, 27:] /= 2  # as a suspect is throttled down
    seen = besides - per_health[1] * shares + np.random.default_rng(0).normal(0, 0.5, (4, 40))
    evidence = Evidence(np.tile(np.eye(40) / 0.25, (4, 1, 1)), seen / 0.25)
    unexplained = Residuals(evidence, (seen**2).sum() / 0.25, per_health, 0.02 * (40 - STEPS))
    return Explanations(unexplained, np.ones(6), airframe, failure_rate=1e-3)


def test_a_loss_is_measured_through_a_knock():
    knock = np.outer([3, 20, -20, 10], np.isin(STEPS, [28, 29]))
    loss = explained(0.7 * (STEPS >= 24), knock).sure_loss()
    assert (loss.rotors, loss.onset, loss.health) == ([1], 24, pytest.approx(0.3, abs=0.03))


def test_a_knock_alone_clears_every_rotor():
    explanations = explained(np.isin(STEPS, [30, 31]))
    assert (max(explanations.losses) < 1e-3, explanations.only_suspect()) == (True, None)
