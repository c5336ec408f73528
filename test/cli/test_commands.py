import pytest

from jmls_mpc_ros.tools.benchmark import cases, obstacles, robustness, timing
from support.cli import jmls_mpc

QUADROTOR = """
model:
  type: multirotor
  dt: 0.02
  mass: 1
  inertia: [0.01, 0.01, 0.02]
  rotor: {thrust_max: 8}
  rotors:
    - {position: [0.15, 0.15], spin: cw}
    - {position: [-0.15, 0.15], spin: ccw}
    - {position: [-0.15, -0.15], spin: cw}
    - {position: [0.15, -0.15], spin: ccw}
simulation: {duration: 1}
"""


@pytest.mark.long
def test_check_tells_a_quadrotors_owner_that_it_cannot_hold_attitude(tmp_path):
    (tmp_path / "quad.yaml").write_text(QUADROTOR)
    result = jmls_mpc("check", tmp_path / "quad.yaml")
    assert result.stdout.count("cannot hold attitude") == 4
    assert "can hover, thrust margin 226%, keeps yaw" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "finding"),
    [
        (
            [
                "hexacopter",
                "--set",
                "model.rotor.thrust_max=3.5",
                "--set",
                "simulation.duration=0.2",
            ],
            "lifts 91% of its weight",
        ),
        (["spacecraft", "--set", "reference=[1,1,0]"], "cannot be held"),
        (["cart", "--set", "simulation.initial_state=[2,0]"], "outside the safe set"),
        (["cart", "--set", "simulation.initial_state=[0.9,2]"], "but infeasible"),
    ],
)
def test_check_warns(arguments, finding):
    lines = jmls_mpc("check", *arguments).stdout.splitlines()
    assert any(line.startswith("WARNING") and finding in line for line in lines)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["check", "nothing.yaml"], "not a file"),
        (["check", "cart", "--set", "horizon"], "key.path=value"),
        (["sim", "cart", "--duration", "-1"], "simulation.duration"),
        (["sim", "cart", "--deadline", "5"], "period"),
        (["sim", "cart", "--namespace", "1 b"], "not a ROS name"),
        (["campaign", "mineshaft", "--trial", "432"], "0 to 431"),
    ],
)
def test_bad_input_exits_2_with_one_line(tmp_path, arguments, cause):
    result = jmls_mpc(*arguments, cwd=tmp_path)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert cause in line
    assert list(tmp_path.iterdir()) == []


def test_every_benchmarked_method_solves_the_same_problem():
    recorded = cases.record_scenario(
        "cart", {"controller.defaults": "paper", "simulation.duration": 1}
    )
    peers = [*timing.SEARCH_PEERS, *timing.ONE_QP_PEERS]
    timed = timing.time_runs(
        [timing.PRODUCT], [timing.PLAIN, *filter(timing.is_installed, peers)], [recorded]
    )
    ((expected, *_),) = timed[timing.PRODUCT]
    for method, ((result, *_),) in timed.items():
        for ours, theirs in zip(expected.commands, result.commands, strict=True):
            assert ours.consensus_horizon == theirs.consensus_horizon, method
            assert ours.input == pytest.approx(theirs.input, abs=0.1), method
    assert robustness.overruns([recorded], 0.0)[1] == {"held": 10}


def test_bench_prints_a_row_per_method():
    result = jmls_mpc(
        "bench",
        "--part",
        "speed",
        "--case",
        "rendezvous",
        "--runs",
        1,
        "--set",
        "simulation.duration=20",
    )
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("| rendezvous") == 2 + sum(
        map(timing.is_installed, [*timing.SEARCH_PEERS, *timing.ONE_QP_PEERS])
    )
    assert "the solver is native" in result.stdout


def test_the_obstacle_benchmark_measures_a_flight_that_moves():
    box, cloud = (obstacles.fly(size, {}, paced=False, traced=True) for size in (0, 5000))
    assert len(box.steps) == len(cloud.steps) == 300
    assert (len(box.clouds), len(cloud.clouds)) == (0, 60)
    assert box.memory == 0 < cloud.memory
