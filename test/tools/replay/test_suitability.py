"""A scenario of another vehicle, or commands in another unit, would name the wrong rotor."""

import pytest

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.opening import open_flight
from support import made_logs
from support.made_logs import QUADROTOR, our_records, write_bag, write_ulog


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"px4.motors": [6, 5, 4, 3, 2, 1]}, r"other places.*motors=\[1, 2, 3, 4, 5, 6\]"),
        ({**QUADROTOR, "px4.motors": [1, 2, 3, 4]}, "a vehicle with 6 motors"),
    ],
)
def test_a_scenario_is_checked_against_the_logs_geometry(tmp_path, overrides, cause):
    log = write_ulog(tmp_path / "flight.ulg", made_logs.hexacopter())
    with pytest.raises(InputError, match=cause):
        open_flight(log, "hexacopter", overrides)


def scaled_bag(tmp_path, factor):
    flown = made_logs.hexacopter()
    return write_bag(tmp_path / "bag", our_records(flown._replace(thrusts=factor * flown.thrusts)))


@pytest.mark.parametrize(("factor", "cause"), [(500, "N per rotor"), (0.12, "the commands' unit")])
def test_commands_in_another_unit_are_refused_as_that(tmp_path, factor, cause):
    with pytest.raises(InputError, match=cause):
        open_flight(scaled_bag(tmp_path, factor), "hexacopter")


def test_commands_for_another_weight_are_warned_of(tmp_path):
    (warning,) = open_flight(scaled_bag(tmp_path, 0.5), "hexacopter").contents.warnings
    assert "of the weight" in warning
