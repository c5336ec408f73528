"""Any file name works, and no name can act on the terminal."""

import json
import os
import shutil
from pathlib import Path

import pytest
import yaml

from jmls_mpc_ros.cli.main import main
from support.cli import contents_of, jmls_mpc
from support.long import long

STORED = Path(__file__).parents[1] / "compatibility" / "commit_8d87b45"
NAME = os.fsdecode(b"caf\xe9\x1b[2J\x07\nforged")  # Latin-1, which is not UTF-8
MODE = "weak\x1b[31m\x9b\r\nforged"


def assert_harmless(text):
    assert all(line.isprintable() and not line.startswith("forged") for line in text.split("\n"))
    assert "Traceback" not in text


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A scenario, its map, a suite and two logs. They and their folder all have that name."""
    monkeypatch.chdir(tmp_path)
    folder = Path(NAME)
    folder.mkdir()
    shutil.copy(STORED / "flight.ulg", folder / f"{NAME}.ulg")
    shutil.copytree(STORED / "sim" / "bag", folder / "bag")
    (folder / "bag" / "bag.mcap").rename(folder / "bag" / f"{NAME}.mcap")
    shutil.copy(STORED / "sim" / "bag" / "obstacles.pcd", folder / os.fsdecode(b"\xe9.pcd"))
    cart = yaml.safe_load((STORED / "trials" / "guarantee" / "scenario.yaml").read_text())
    cart["model"]["modes"][1]["name"] = cart["simulation"]["switches"][0]["mode"] = MODE
    cart["model"]["input_names"] = [MODE]
    del cart["controller"]["guarantee"]
    for name in ("cart", NAME):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(cart))
    suite = {"scenario": "cart.yaml", "cases": {MODE: {}}}
    (folder / f"{NAME}.suite").write_text(yaml.safe_dump(suite))
    return folder


@pytest.mark.parametrize(
    ("status", "arguments"),
    [
        (0, ["check", "{}.yaml"]),
        (0, ["campaign", "{}.suite", "--workers", "1"]),
        long(0, ["campaign", "{}.suite", "--trial", "0"]),
        (0, ["replay", "{}.ulg"]),
        long(0, ["replay", f"{NAME}/bag"]),
        (2, ["replay", "{}.missing"]),
        (2, ["check", "{}.yaml", "--set", f"simulation.initial_mode={NAME[:-7]}"]),
        (2, ["bench", "--set", f"{NAME}=1"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else None,
)
@pytest.mark.usefixtures("in_process")  # which puts the signal handler back
def test_a_command_works_and_prints_no_control_character(folder, capsys, status, arguments):
    assert main([word.format(folder / NAME) for word in arguments]) == status
    printed = capsys.readouterr()
    assert "?" in printed.out + printed.err
    assert_harmless(printed.out + printed.err)


def test_nor_does_the_usage_error(capsys):
    with pytest.raises(SystemExit):
        main(["check", "cart", NAME])
    assert_harmless(capsys.readouterr().err)


@pytest.mark.nodes
def test_nor_does_a_simulation_that_overwrites_the_results_beside_its_inputs(folder):
    scenario = folder / f"{NAME}.yaml"
    shutil.copy(STORED / "trials" / "tunnel" / "scenario.yaml", scenario)
    changes = [
        os.fsdecode(b"obstacles={file: \xe9.pcd}"),
        "simulation={lockstep: true, duration: 0.2, switches: [], initial_state: [0, 0, 1]}",
    ]
    options = [word for change in changes for word in ("--set", change)]
    shutil.rmtree(folder / "bag")
    inputs = contents_of(folder)
    shutil.copytree(STORED / "sim", folder, dirs_exist_ok=True)
    result = jmls_mpc("sim", scenario, "--out", folder, "--overwrite", *options)
    assert result.returncode == 0, result.stderr
    assert_harmless(result.stdout + result.stderr)
    assert json.loads((folder / "summary.json").read_text())["duration"] == 0.2
    found = contents_of(folder)
    assert inputs.items() <= found.items()
    assert sorted(str(path) for path in found if path not in inputs) == [
        *("bag", "bag/bag_0.mcap", "bag/metadata.yaml", "bag/obstacles.pcd"),
        *("report.html", "summary.json"),
    ]
