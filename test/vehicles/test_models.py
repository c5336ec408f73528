import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.geometry.wireframe import polyhedron_edges
from jmls_mpc_ros.simulation.world import World
from jmls_mpc_ros.vehicles.multirotor.model.hover import analyse_hover


def test_the_spacecraft_matches_the_closed_form_solution():
    n, t = 0.061, 10.0
    s, c = np.sin(n * t), np.cos(n * t)
    A, B, _ = jm.load_scenario("spacecraft").system.over(t)
    np.testing.assert_allclose(A[0, 0], [4 - 3 * c, 0, 0, s / n, 2 * (1 - c) / n, 0], atol=1e-12)
    np.testing.assert_allclose(
        A[0, 1], [6 * (s - n * t), 1, 0, 2 * (c - 1) / n, (4 * s - 3 * n * t) / n, 0], atol=1e-12
    )
    assert B[0, 2, 2] == pytest.approx((1 - c) / n**2 / 100)


@pytest.mark.parametrize("mode", ["nominal", "rotor_2_failed"])
def test_the_hover_model_is_the_nonlinear_plant_linearised(mode):
    nudge = 1e-4 * np.random.default_rng(0).standard_normal(18)
    changes = {
        "model.rotor.lag_up": 0.02,
        "model.rotor.lag_down": 0.02,
        "model.rotor.inertia": 0,
        "model.latency": 0,
        "model.drag": 0.3,
    }
    changes["simulation"] = {"initial_state": nudge[:12], "initial_mode": mode, "switches": []}
    scenario = jm.load_scenario("hexacopter", changes)
    world = World(scenario)
    trim = analyse_hover(scenario.vehicle.airframe, world.mode).trim.thrusts
    command = trim + 100 * np.abs(nudge[12:])
    world.command(0.0, command)
    world.advance()
    linear = scenario.system.over(0.02).advance(np.r_[nudge[:12], trim, np.zeros(6)], command)
    np.testing.assert_allclose(world.state, linear[world.mode, :12], atol=2e-8)


def test_the_firefly_hovers_on_four_rotors_without_yaw_after_a_failure():
    airframe = jm.load_scenario("hexacopter").vehicle.airframe
    healthy, failed = analyse_hover(airframe, 0), analyse_hover(airframe, 1)
    assert (healthy.keeps_yaw, failed.holds_attitude, failed.keeps_yaw) == (True, True, False)
    assert healthy.thrust_margin == pytest.approx(36 / airframe.weight - 1)
    assert failed.thrust_margin == pytest.approx(24 / airframe.weight - 1, abs=1e-4)
    np.testing.assert_allclose(
        failed.trim.thrusts, airframe.weight / 4 * np.array([0, 1, 1, 0, 1, 1]), atol=1e-3
    )


def test_partial_failures_can_worsen_and_total_ones_are_final():
    scenario = jm.load_scenario("hexacopter", {"model.failures": {"rotors": [1], "partial": [0.5]}})
    assert scenario.mode_names == ["nominal", "rotor_1_failed", "rotor_1_at_50"]
    assert (scenario.system.transition > 0).tolist() == [[1, 1, 1], [0, 1, 0], [0, 1, 1]]


def test_a_cube_with_a_corner_cut_off_has_fifteen_edges():
    normals = np.vstack([np.eye(3), -np.eye(3), np.ones(3)])
    assert len(polyhedron_edges(normals, np.array([1, 1, 1, 1, 1, 1, 2.5]))) == 15
