"""Only our own results are replaced, never an input, and only by whole new ones."""

import os
import shutil
from pathlib import Path

import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.reading import bundled_folder
from jmls_mpc_ros.tools.recording import Recording
from jmls_mpc_ros.tools.replay.bag.reader import Bag
from jmls_mpc_ros.tools.results.folder import RECORDING, ResultsFolder, locked, prepare_folder
from jmls_mpc_ros.tools.results.ownership import own_results
from jmls_mpc_ros.tools.results.writing import WriteError
from support import made_logs
from support.cli import contents_of, full_disk
from support.long import long

STORED = Path(__file__).parents[2] / "compatibility" / "commit_8d87b45"
CART = (bundled_folder() / "cart.yaml").read_text()
SUITE = "scenario: cart\ntrials: 2\n"


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def refused(here, in_process):
    """Runs a command that must be refused with nothing touched, and gives its one line."""

    def run(*arguments):
        before = contents_of(here)
        status, told = in_process(*arguments)
        assert (status, contents_of(here)) == (2, before), told
        (line,) = told.splitlines()
        return line

    return run


def replace_results(folder, inputs=()):
    with ResultsFolder(folder, RECORDING, inputs, overwrite=True).writing() as target:
        (target / "summary.json").write_text("new")


def users_bag(folder):
    """With the names that `ros2 bag record -o bag` gives, which are also ours."""
    chatter = made_logs.record("/chatter", 1, made_logs.message("std_msgs/msg/String", data="a"))
    made_logs.write_bag(folder, [chatter])
    (folder / "flight_0.mcap").rename(folder / "bag_0.mcap")


def test_a_users_project_folder_loses_nothing(here, refused):
    (here / "scenario.yaml").write_text(CART)
    (here / "suite.yaml").write_text("scenario: scenario.yaml\n")
    users_bag(here / "bag")
    overwrite = ("--out", ".", "--overwrite")
    assert "bag is in the way" in refused("sim", "scenario.yaml", *overwrite)
    assert "suite.yaml, which is an input" in refused("campaign", "suite.yaml", *overwrite)
    assert "which is an input" in refused("campaign", "suite.yaml", "--trial", 0, *overwrite)
    assert "suite.yaml is in the way" in refused("campaign", "cart", *overwrite)
    assert "scenario.yaml is in the way" in refused("replay", STORED / "flight.ulg", *overwrite)
    with pytest.raises(InputError, match="bag is in the way"):
        prepare_folder(here)


@pytest.mark.parametrize("name", ["summary.json", "report.html", "trials.csv", "trials.jsonl"])
@pytest.mark.parametrize("text", ['{"format": 1}', "trial,policy,case,mine\nno last line break"])
def test_a_users_file_with_one_of_our_names_is_not_ours(here, name, text):
    (here / name).write_text(text)
    with pytest.raises(InputError, match=f"{name} is in the way"):
        ResultsFolder(here, [name], overwrite=True).check()


def test_a_users_files_that_are_not_in_the_way_stay(here):
    shutil.copytree(STORED / "sim", here / "run")
    mine = {"scenario.yaml": jm.load_scenario("cart").to_yaml(), "suite.yaml": SUITE, "a.txt": "a"}
    for name, text in mine.items():
        (here / "run" / name).write_text(text)
    replace_results(here / "run", [here / "run" / "scenario.yaml"])
    found = {str(name): data.decode() for name, data in contents_of(here / "run").items()}
    assert found == {**mine, "summary.json": "new"}


@pytest.mark.parametrize("name", ["notes.txt", "obstacles.ply", "bag_1.mcap"])
def test_a_users_file_inside_our_bag_protects_it(here, refused, name):
    shutil.copytree(STORED / "sim", here / "run")
    (here / "run" / "bag" / name).write_text("mine")
    assert "bag is in the way" in refused("sim", "cart", "--out", "run", "--overwrite")


@pytest.mark.parametrize("target", ["kept/bag", "kept/summary.json", "nowhere/report.html"])
def test_a_link_is_the_users_wherever_it_points(here, refused, target):
    shutil.copytree(STORED / "sim", here / "kept")
    (here / Path(target).name).symlink_to(target)
    assert "is in the way" in refused("sim", "cart", "--out", ".", "--overwrite")


def test_an_input_that_we_wrote_is_not_replaced(here, refused):
    for name in ("sim", "campaign"):
        shutil.copytree(STORED / name, here / name)
    (here / "link.pcd").symlink_to("sim/bag/obstacles.pcd")
    (here / "alias").symlink_to("sim")
    (here / "links").mkdir()
    for file in (here / "sim" / "bag").iterdir():
        (here / "links" / file.name).symlink_to(file)
    for *arguments, out in (
        ("sim", "hexacopter", "--set", "obstacles.file=link.pcd", "alias"),
        ("replay", "alias/bag", "sim"),
        ("replay", "links", "sim"),
        ("sim", "campaign/scenario.yaml", "campaign"),
        ("campaign", "campaign/suite.yaml", "campaign"),
    ):
        assert "which is an input" in refused(*arguments, "--out", out, "--overwrite")


def test_a_recording_is_not_replaced_by_results_that_have_none(here, refused):
    shutil.copytree(STORED / "sim", here / "run")
    for arguments in (("replay", STORED / "sim" / "bag"), ("campaign", "cart")):
        assert "is a recording" in refused(*arguments, "--out", "run", "--overwrite")


def test_a_scenario_of_ours_becomes_the_users_once_edited(here, in_process, refused):
    command = ("campaign", "mineshaft", "--trial", 0, "--out", "run", "--overwrite")
    assert in_process(*command)[0] == 0
    scenario = here / "run" / "scenario.yaml"
    assert scenario in own_results(here / "run")
    scenario.write_text(scenario.read_text().replace("horizon: ", "horizon: 1"))
    assert "scenario.yaml is in the way" in refused(*command)


def test_so_does_one_whose_summary_has_no_digests(here):
    shutil.copytree(STORED / "replay_ulog", here / "run")
    scenario = here / "run" / "scenario.yaml"
    later = scenario.stat().st_mtime + 60
    os.utime(scenario, (later, later))
    assert own_results(here / "run") == [here / "run" / "summary.json"]


@pytest.mark.parametrize(
    ("results", "name"),
    [
        ("campaign", "scenario.yaml"),
        ("campaign", "suite.yaml"),
        ("trials/tunnel", "scenario.yaml"),
        ("replay_ulog", "scenario.yaml"),
    ],
)
def test_an_edit_that_the_files_time_hides_is_not_lost(here, caplog, results, name):
    file = shutil.copytree(STORED / results, here / "run") / name
    edited, times = file.read_text().replace("0.02", "0.03"), file.stat()
    assert edited != file.read_text()
    file.write_text(edited)
    os.utime(file, ns=(times.st_atime_ns, times.st_mtime_ns))
    replace_results(here / "run")
    (kept,) = (here / "run").glob(f"earlier_*/{name}")
    assert kept.read_text() == edited
    assert f"{name} may have been edited, so it is kept in {kept.parent}" in caplog.messages


def test_a_scenario_that_its_digest_proves_ours_is_not_kept(here, in_process):
    assert in_process("campaign", "cart", "--trial", 0, "--out", "run")[0] == 0
    replace_results(here / "run")
    assert os.listdir(here / "run") == ["summary.json"]


@pytest.mark.parametrize("busy", [".", "bag"])
def test_results_that_are_still_being_written_are_not_replaced(here, busy):
    shutil.copytree(STORED / "sim", here / "run")
    with locked(here / "run" / busy), pytest.raises(InputError, match="another run is writing"):
        replace_results(here / "run")
    assert contents_of(here / "run") == contents_of(STORED / "sim")


@pytest.mark.parametrize("messages", [0, 1])
def test_the_bag_of_a_crash_is_ours_and_named_for_reindexing(here, messages):
    recording = Recording(here / "bag")
    text = recording.keep_map(
        jm.load_scenario("hexacopter", {"obstacles.file": str(STORED / "sim/bag/obstacles.pcd")})
    )
    for _ in range(messages):
        recording.write_scenario("/", 1, text)
    recording.flush()
    assert sorted(os.listdir(here / "bag")) == ["bag_0.mcap", "obstacles.pcd"]
    assert own_results(here) == [here / "bag"]
    recording.close()
    assert Bag(here / "bag").contents.warnings == []  # so metadata.yaml has that name too


@pytest.mark.parametrize("size", [long(100), 20_000], ids=["at the summary", "at the report"])
def test_a_full_disk_gives_one_error_and_keeps_the_earlier_results(here, in_process, size):
    shutil.copytree(STORED / "replay_ulog", here / "run")
    before = contents_of(here)
    log = STORED.parent / "format_1" / "sim" / "cart" / "bag"
    for out in ("run", "new"):
        with full_disk(size):
            status, told = in_process("replay", log, "--out", out, "--overwrite")
        assert (status, contents_of(here)) == (1, before)
        (line,) = told.splitlines()
        assert "cannot be written: File too large" in line


def test_a_recording_that_fills_the_disk_keeps_what_it_had(here):
    recording, flushed = Recording(here / "bag"), []

    def record():
        for time in range(100):
            recording.write_scenario("/", time, "x" * 1000)
            recording.flush()
            flushed.append(time)

    with full_disk(20_000), pytest.raises(WriteError, match="the recording ends here"):
        record()
    recording.write_scenario("/", 100, "after the error")
    recording.close()
    assert os.listdir(here / "bag") == ["bag_0.mcap"]
    assert Bag(here / "bag").contents.topics["/scenario"].count == len(flushed) > 10
