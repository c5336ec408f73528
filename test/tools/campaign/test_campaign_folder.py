"""A campaign's folder holds all its inputs, and resumes only on those."""

import json
import os
import shutil
from pathlib import Path

import pytest
from distributed import LocalCluster

from jmls_mpc_ros.tools.campaign.runners import run_locally, run_on_cluster
from jmls_mpc_ros.tools.campaign.suite import load_suite
from jmls_mpc_ros.tools.campaign.suite_copy import SuiteCopy
from jmls_mpc_ros.tools.results.writing import digest
from support.cli import contents_of, full_disk

STORED = Path(__file__).parents[2] / "compatibility" / "commit_8d87b45"
WALL = (STORED / "sim" / "bag" / "obstacles.pcd").read_text()  # at x = 2
SUITE = """
scenario: hexacopter
set:
  obstacles.file: wall.pcd
  simulation: {duration: 0.1, switches: [], initial_state: [0, 0, 2]}
  safe_set: []
  reference: [0, 0, 2]
cases: {near: {}, far: {obstacles.file: far/wall.pcd}}
"""


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """Not in the working folder, as maps are named from the suite's."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in" / "far").mkdir(parents=True)
    (tmp_path / "in" / "walls.yaml").write_text(SUITE)
    (tmp_path / "in" / "wall.pcd").write_text(WALL)
    (tmp_path / "in" / "far" / "wall.pcd").write_text(WALL.replace("\n2.0 ", "\n3.0 "))
    return tmp_path / "in"


@pytest.fixture
def campaign(in_process):
    return lambda suite, out, *more: in_process(
        "campaign", suite, "--out", out, "--workers", 1, *more
    )


def rows_in(folder):
    return list(map(json.loads, Path(folder, "trials.jsonl").read_text().splitlines()[1:]))


def test_a_folder_runs_and_resumes_elsewhere_with_its_maps(inputs, campaign):
    assert campaign("in/walls.yaml", "first")[0] == 0
    near, far = rows = rows_in("first")
    assert far["min_clearance"] - near["min_clearance"] == pytest.approx(1, abs=0.01)
    shutil.rmtree(inputs)
    journal = Path("first").rename("moved") / "trials.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:2]))
    status, told = campaign("moved/suite.yaml", "moved")
    assert (status, rows_in("moved")) == (0, rows)
    assert "Resuming: 1 of 2" in told


@pytest.mark.parametrize(
    ("suite", "changed"),
    [
        ("in/walls.yaml", "in/wall.pcd"),
        ("in/walls.yaml", "in/far/wall.pcd"),
        ("in/walls.yaml", "in/walls.yaml"),
        ("out/suite.yaml", "out/obstacles.pcd"),
        ("out/suite.yaml", "out/scenario.yaml"),
    ],
)
def test_it_does_not_resume_once_an_input_has_changed(inputs, campaign, suite, changed):
    out, file = Path("out"), Path(changed)
    out.mkdir()
    SuiteCopy(load_suite(inputs / "walls.yaml")).begin(out)
    times = file.stat()
    file.write_text(file.read_text().replace("\n2.0 ", "\n1.0 ").replace("0.1", "0.2"))
    os.utime(file, ns=(times.st_atime_ns, times.st_mtime_ns))  # as `cp -p` would leave it
    before = contents_of(out)
    status, told = campaign(suite, out)
    assert (status, contents_of(out)) == (2, before)
    assert "holds the results of another" in told


def test_nor_does_a_journal_without_digests_whose_map_is_newer(inputs, campaign):
    suite, out = load_suite(inputs / "walls.yaml"), Path("out")
    out.mkdir()
    identity = digest(json.dumps([suite.document, suite.scenario.document]))
    header = {"format": 1, "suite": identity}
    (out / "trials.jsonl").write_text(json.dumps(header) + "\n")
    (out / "scenario.yaml").write_text(suite.scenario.to_yaml())
    assert SuiteCopy(suite).resume(out, header, []) is suite
    later = (out / "scenario.yaml").stat().st_mtime + 1
    os.utime(inputs / "wall.pcd", (later, later))
    status, told = campaign("in/walls.yaml", out)
    assert status == 2
    assert "another map" in told


@pytest.mark.long
def test_a_clusters_workers_are_sent_the_maps(inputs):
    suite = load_suite(inputs / "walls.yaml")
    document, trials = suite.scenario.document, [suite.trial(0), suite.trial(1)]
    expected = list(run_locally(document, trials, 1))

    def once_the_maps_are_gone():
        shutil.rmtree(inputs)
        yield from trials

    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        address = cluster.scheduler_address
        rows = list(run_on_cluster(document, once_the_maps_are_gone(), suite.maps, address))
    assert sorted(rows, key=lambda row: row["trial"]) == expected


def test_a_full_disk_loses_neither_earlier_results_nor_finished_trials(inputs, campaign):
    Path("carts.yaml").write_text("scenario: cart\ntrials: 8\nset: {simulation.duration: 1}\n")
    out = shutil.copytree(STORED / "campaign", Path("out"))
    with full_disk(2500):
        status, told = campaign("carts.yaml", out, "--overwrite")
    (unfinished,) = out.glob("unfinished_*")
    assert status == 1
    assert f"resume with --out {unfinished}" in told
    assert contents_of(STORED / "campaign").items() <= contents_of(out).items()
    assert sorted(os.listdir(unfinished)) == ["scenario.yaml", "suite.yaml", "trials.jsonl"]
    kept = rows_in(unfinished)
    assert 0 < len(kept) < 8
    assert campaign("carts.yaml", unfinished)[0] == 0
    assert rows_in(unfinished)[: len(kept)] == kept
