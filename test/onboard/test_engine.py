"""What a step hands to the vehicle's side, and what comes back."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.engine import ControlEngine

NOMINAL = np.eye(7)[0]
CLIMB = 8


def at_rest(position):
    return np.pad(np.array(position, float), (0, 9))


def test_a_rotors_health_reaches_the_solver_as_its_share_of_the_lift():
    scenario = jm.load_scenario("hexacopter")
    engine, state, lift = ControlEngine(scenario), at_rest(scenario.reference[:3]), []
    for step, health in enumerate(([1] * 6, [1, 0.68, 1, 1, 1, 1])):
        assert engine.step(step * scenario.dt, state, NOMINAL, health=health).status == "optimal"
        lift.append(engine.formulation.problem.dynamics.B[0, 0, CLIMB])
    np.testing.assert_allclose(lift[1] / lift[0], [1, 0.7, 1, 1, 1, 1], rtol=1e-4)


@pytest.mark.parametrize("bad", [{"reference": [np.nan] * 3}, {"covariance": [1, 2]}])
def test_a_bad_reference_or_covariance_does_not_start_the_motors_of_one_that_stands_by(bad):
    scenario = jm.load_scenario("hexacopter_landing")
    engine = ControlEngine(scenario)
    engine.set_commanded(False)
    command = engine.step(0.0, at_rest([0, 0, scenario.spec.landing.ground]), NOMINAL, **bad)
    assert command.status == "grounded"
    np.testing.assert_array_equal(command.input, scenario.system.input_min)


def test_a_moved_reference_is_told_beside_the_reason_for_a_recovery():
    scenario = jm.load_scenario("hexacopter")
    outside = scenario.reference[:3] + np.array([5, 0, 0])
    command = jm.Controller(scenario).step(at_rest(outside), NOMINAL, outside)
    assert command.status == "recovery"
    assert command.detail.startswith("outside the safe set, steering back; reference moved to")
