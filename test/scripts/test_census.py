"""Counting the outcomes of a folder of ULogs."""

import shutil

import pytest

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.scenario import load_scenario
from scripts.census import census
from support import made_logs
from support.made_logs import write_ulog


def test_each_log_is_counted_once_by_its_outcome(tmp_path, capsys):
    with pytest.raises(InputError, match=r"not a folder with \.ulg files"):
        census(tmp_path)
    flown = made_logs.hexacopter(3, at=2.0, duration=3.0)
    shutil.copy(write_ulog(tmp_path / "new.ulg", flown), tmp_path / "same.ulg")
    write_ulog(tmp_path / "old.ulg", flown, **made_logs.old_firmware())
    write_ulog(tmp_path / "parked.ulg", flown, landed=flown.times >= 0)
    write_ulog(tmp_path / "subtle.ulg", made_logs.answered_at_once(3))
    wiring = {"px4.motors": [1, 2, 3, 4, 5, 6], "px4.thr_mdl_fac": 0.5}
    counts = census(tmp_path, load_scenario("hexacopter", wiring))
    assert (counts["logs"], counts["flights"]) == (4, 3)
    assert (counts["flights with a detection"], counts["flights with a suspicion"]) == (2, 1)
    assert (counts["flights fitted, and hovers"], counts["flights given the scenario"]) == (2, 1)
    assert counts["refused: has no time in the air: PX4 calls it landed throughout"] == 1
    assert counts["seconds in the air"] == 9
    new, old, _, subtle = capsys.readouterr().out.splitlines()
    assert new.startswith("new.ulg: rotor_3_failed at 2.")
    assert old.startswith("old.ulg: rotor_3_failed at 2.")
    assert subtle.startswith("subtle.ulg: suspected: in hindsight only, rotor 3")
