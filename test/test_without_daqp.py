"""Every command and vehicle, in processes that cannot import DAQP."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.cli import jmls_mpc
from support.long import long

STORED_BAG = Path(__file__).parent / "compatibility" / "format_1" / "sim" / "cart" / "bag"
COMMANDS = [("check", "cart"), ("campaign", "cart", "--trial", 0), ("replay", STORED_BAG)]
SIM = ("sim", "spacecraft_guaranteed", "--duration", 30)
SAID = "daqp is not installed"
NO_NOISE = {"simulation.process_noise": 0, "simulation.measurement_noise": 0}
FLIGHTS = {
    # The goal is beyond the wall, so the safety filter has to act.
    "cart": {"controller.guarantee": True, "reference": [1.5, 0], **NO_NOISE},
    "spacecraft_guaranteed": {"simulation.duration": 30, "simulation.switches.0.time": 10},
    "hexacopter_paper": {"simulation.duration": 0.2, "simulation.switches.0.time": 0.1},
    # The stick points at a wall, so the steering has to act.
    "hexacopter": {
        "simulation.duration": 0.6,
        "simulation.initial_state": [0.5, 0, 0],
        "simulation.switches.0.time": 0.4,
        "simulation.velocities": [{"duration": 1, "velocity": [1, 0, 0]}],
    },
}
PROGRAM = f"""
import json
import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise

for name, changes in {FLIGHTS!r}.items():
    scenario = jm.load_scenario(name, changes)
    jm.Controller(scenario)
    print(json.dumps(summarise(scenario, simulate(scenario))))
"""


@pytest.fixture
def no_daqp(tmp_path, monkeypatch):
    """Every child process, the nodes too, runs this file first, and then finds no `daqp`."""
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['daqp'] = None")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


@pytest.mark.parametrize("native", ["on", "off"])
def test_every_vehicle_flies_and_the_api_says_what_is_missing(no_daqp, monkeypatch, native):
    monkeypatch.setenv("JMLS_MPC_NATIVE", native)
    result = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert result.stderr.count(SAID) == len(FLIGHTS)
    for name, line in zip(FLIGHTS, result.stdout.splitlines(), strict=True):
        summary = json.loads(line)
        assert summary["safe"], name
        assert summary["status_counts"]["held"] == 0, name
        assert summary["guarantee"] is None or summary["guarantee"]["lapses"] == [], name


@pytest.mark.parametrize(
    ("native", "command"),
    [
        *(("off", command) for command in COMMANDS),
        *(long("on", command) for command in COMMANDS),
        long("on", ("bench", "--part", "speed", "--case", "rendezvous", "--runs", 1)),
        pytest.param("off", SIM, marks=pytest.mark.nodes),
        pytest.param("on", SIM, marks=[pytest.mark.nodes, pytest.mark.long]),
    ],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_every_command_runs_and_says_what_is_missing(
    no_daqp, monkeypatch, tmp_path, native, command
):
    monkeypatch.setenv("JMLS_MPC_NATIVE", native)
    result = jmls_mpc(*command, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    solver = "clarabel" if native == "off" else "native"
    assert re.search(f"solver +is {solver}.*{SAID}", result.stdout + result.stderr)
