"""The centre of mass that is advised, when the filter has learnt more than an offset."""

import numpy as np
import pytest

from jmls_mpc_ros.scenario.scenario import load_scenario
from jmls_mpc_ros.vehicles.multirotor.estimation import advice
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import GAINS, HEALTH, OFFSET, TORQUE


def test_an_offset_and_a_torque_that_cancel_are_no_offset():
    scenario = load_scenario("hexacopter")
    airframe, state = scenario.vehicle.airframe, np.ones(HEALTH.start + 6)
    state[: GAINS.start], state[GAINS] = 0.0, [0.8, 2.0, 0.5, 1.0]
    thrust = airframe.weight / 0.8
    state[OFFSET], state[TORQUE] = [0.03, -0.05], [-0.05 * thrust * 2.0, -0.03 * thrust * 0.5, 0]

    def advised():
        given = advice._on_balance(scenario.spec.model, airframe, state)
        return {each["key"]: each["value"] for each in given}

    assert "model.centre_of_mass" not in advised()
    state[TORQUE] *= 0.5
    assert advised()["model.centre_of_mass"] == pytest.approx([0.015, -0.025, 0], abs=1e-3)
