import pytest

from jmls_mpc_ros.onboard.px4.sitl import sih_is_running


@pytest.mark.parametrize(
    ("process", "thread", "simulated"),
    [("px4", "sih", True), ("px4", "commander", False), ("other", "sih", False)],
)
def test_only_a_px4_with_its_simulator_counts(tmp_path, process, thread, simulated):
    (tmp_path / "7/task/8").mkdir(parents=True)
    (tmp_path / "7/comm").write_text(f"{process}\n")
    (tmp_path / "7/task/8/comm").write_text(f"{thread}\n")
    assert sih_is_running(tmp_path) == simulated
