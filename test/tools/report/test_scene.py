import base64

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.scenario.reading import bundled_folder
from jmls_mpc_ros.simulation.run import Run
from jmls_mpc_ros.tools.report.view.cloud import surface, thinned
from jmls_mpc_ros.tools.report.view.markup import view_markup
from jmls_mpc_ros.tools.report.view.scene import scene


def points_of(packed):
    values = np.frombuffer(base64.b64decode(packed["base64"]), f"<{packed['kind']}")
    return packed["step"] * values.reshape(-1, 3)


def at_the_start(scenario):
    return Run(scenario.reference, scenario.reference, [0.0], [scenario.initial_state], [0])


@pytest.mark.parametrize("name", sorted(path.stem for path in bundled_folder().glob("*.yaml")))
def test_every_bundled_scenario_in_three_dimensions_has_a_view(name):
    scenario = jm.load_scenario(name)
    if len(scenario.position_states) == 3:
        assert view_markup(scene(scenario, at_the_start(scenario)))


def test_an_open_side_is_not_drawn_as_a_wall():
    shaft = jm.load_scenario("hexacopter")
    walls = scene(shaft, at_the_start(shaft))["walls"]
    assert [len(walls[key]) for key in ("faces", "edges", "cuts")] == [5, 8, 4]


def test_an_hour_is_small_and_keeps_the_moment_of_failure(hexacopter, tunnel_run):
    shown = scene(hexacopter, tunnel_run(3600, 36_001, points=0))
    assert len(view_markup(shown)) < 1.5e6
    assert shown["trueModes"] == {"times": [0, 1800], "values": [0, 1]}
    assert {0, 1800.1, 3600} <= set(shown["times"]) & set(shown["plans"]["times"])
    assert np.diff(shown["plans"]["times"]).max() <= shown["plans"]["life"]


def test_far_from_zero_positions_keep_their_millimetres(hexacopter, tunnel_run):
    run, far = tunnel_run(points=5), np.array([5e5, 4e6, 0])
    run.reference, run.path = hexacopter.reference_at(far), run.path + far
    run.true_states = list(np.pad(run.path, ((0, 0), (0, 9))))
    shown = scene(hexacopter, run)
    assert np.abs(points_of(shown["flight"]) + shown["origin"] - run.path).max() < 1e-3


def test_thinning_keeps_a_sparse_wire_beside_a_dense_floor():
    floor = np.random.default_rng(0).uniform(0, [10, 10, 0], (100_000, 3))
    wire = np.linspace([0, 5, 3], [10, 5, 3], 20)
    kept = thinned(np.vstack([wire, floor]), 2000)
    assert 1500 < len(kept) <= 2000
    assert (kept[:, 2] == 3).sum() == 20
    assert len(thinned(np.ones((3000, 3)), 2000)) == 1


def test_a_tunnels_points_face_inward(tunnel_run):
    run = tunnel_run(points=5000)
    normals, _ = surface(run.obstacles, run.path)
    floor, roof = run.obstacles[:, 2] < 1.1, run.obstacles[:, 2] > 2.9
    assert normals[floor, 2].min() > 0.5 > -0.5 > normals[roof, 2].max()
