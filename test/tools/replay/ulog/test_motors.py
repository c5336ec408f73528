"""Older firmware, whose motors are logged only as what a driver sent."""

import numpy as np
import pytest

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from support import made_logs
from support.made_logs import old_firmware, write_ulog

WIRING = {"px4.motors": [1, 2, 3, 4, 5, 6], "px4.thr_mdl_fac": 0.5}


@pytest.fixture(scope="module")
def flown():
    return made_logs.hexacopter(3, at=2.0, duration=3.0)


def commands_of(path):
    instants = open_flight(path, "hexacopter", WIRING).instants()
    return np.concatenate([instant.values["control"] for instant in instants])


@pytest.fixture(scope="module")
def expected(tmp_path_factory, flown):
    return commands_of(write_ulog(tmp_path_factory.mktemp("new") / "flight.ulg", flown))


@pytest.mark.parametrize(
    ("driver", "swapped"), [("PWM", False), ("PWM", True), ("DShot", False), ("DroneCAN", False)]
)
def test_outputs_give_what_actuator_motors_would(tmp_path, flown, expected, driver, swapped):
    log = write_ulog(tmp_path / "flight.ulg", flown, **old_firmware(driver, swapped))
    assert commands_of(log) == pytest.approx(expected, abs=1e-4)


def test_an_allocators_outputs_are_found_by_their_functions(tmp_path, flown, expected):
    wired = {f"PWM_AUX_FUNC{6 - motor}": 101 + motor for motor in range(6)}
    log = write_ulog(
        tmp_path / "flight.ulg",
        flown,
        outputs=lambda shares: 1000 + 1000 * shares[::-1],
        parameters={"PWM_MAIN_FUNC1": 201, **wired},
    )
    assert commands_of(log) == pytest.approx(expected, abs=1e-4)


def test_an_old_log_needs_a_scenario_and_then_shows_its_failure(tmp_path, flown):
    log = write_ulog(tmp_path / "flight.ulg", flown, **old_firmware())
    with pytest.raises(InputError, match=r"has no geometry.*give a scenario"):
        open_flight(log)
    summary = replay(open_flight(log, "hexacopter", WIRING)).summary()
    assert [rotor for rotor, _ in made_logs.failures_in(summary)] == [3]
    assert (summary["topics"]["control"], summary["warnings"]) == ("actuator_outputs/1", [])
    assert any("PWM from 1100 to 1900" in note for note in summary["notes"])


def test_a_scenario_that_is_not_the_logs_vehicle_is_warned_of(tmp_path, flown):
    log = write_ulog(tmp_path / "flight.ulg", flown, **old_firmware())
    wrong = {**WIRING, "px4.thr_mdl_fac": 0, "model.mass": 2.5}
    lift, curve = open_flight(log, "hexacopter", wrong).contents.warnings
    assert "% of the weight; check model.mass" in lift
    assert "THR_MDL_FAC is 0.5" in curve


def test_motors_that_never_ran_are_told_before_a_scenario_is_asked_for(tmp_path, flown):
    log = write_ulog(tmp_path / "flight.ulg", flown, outputs=lambda shares: 900 + 0 * shares)
    with pytest.raises(InputError, match=r"in which 4 motors ever run$"):
        open_flight(log)
