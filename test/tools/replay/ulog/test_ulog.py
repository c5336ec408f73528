"""PX4 logs at a real logger's rates: reading, fitting and detecting."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from jmls_mpc_ros.tools.replay.ulog.reader import MAGIC, Ulog
from support import made_logs
from support.made_logs import Flown, write_ulog

pytestmark = pytest.mark.usefixtures("unflown")


@pytest.fixture(scope="module")
def healthy():
    return made_logs.fly_unaware({"simulation.switches": []}, 4.0)


@pytest.fixture(scope="module")
def whole_log(tmp_path_factory, healthy):
    short = Flown(healthy.scenario, *(column[:90] for column in healthy[1:]))
    return write_ulog(tmp_path_factory.mktemp("ulog") / "flight.ulg", short)


def summary_of(path, *arguments):
    return replay(open_flight(path, *arguments)).summary()


def test_a_whole_log_is_read_with_no_warning(whole_log, healthy):
    log = Ulog(whole_log)
    expected = healthy.measurements[:90, 9:] * [1, -1, -1]
    assert log.values("vehicle_angular_velocity", ["xyz"]) == pytest.approx(expected, abs=1e-6)
    assert (log.parameters["CA_ROTOR_COUNT"], log.contents.warnings) == (6, [])


def test_damage_that_stops_pyulog_is_a_doubt(tmp_path, whole_log, capsys):
    first, *rest = whole_log.read_bytes().rsplit(made_logs.ULOG_SYNC, 1)
    too_short = made_logs.ulog_message("O", b"1")
    (tmp_path / "damaged.ulg").write_bytes(b"".join([first, too_short, *rest]))
    (doubt,) = Ulog(tmp_path / "damaged.ulg").contents.doubts
    assert f"damaged at byte {len(first + too_short)}" in doubt
    assert not capsys.readouterr().out


def test_definitions_on_which_pyulog_would_loop_are_refused(tmp_path):
    info = made_logs.ulog_message("I", b"\x09char[7] aseventh")
    # It steps back by this length, onto an earlier message, though it could read none of it.
    damaged = struct.pack("<HB", 510 * len(info) + 1, 0)
    (tmp_path / "damaged.ulg").write_bytes(MAGIC + b"\x01" + bytes(8) + 1000 * info + damaged)
    with pytest.raises(InputError, match="cut off or damaged"):
        Ulog(tmp_path / "damaged.ulg")


@pytest.mark.parametrize("missing", [1, 20, 32])
def test_a_cut_inside_a_message_is_told(tmp_path, whole_log, missing):
    (tmp_path / "cut.ulg").write_bytes(whole_log.read_bytes()[:-missing])
    contents = Ulog(tmp_path / "cut.ulg").contents
    assert contents.topics["vehicle_angular_velocity"].count == 89
    assert contents.warnings == ["cut.ulg is cut off; read all that is before the cut"]


@pytest.mark.parametrize("rotor", range(1, 7))
def test_a_thinned_failure_is_found_on_the_right_rotor(tmp_path, rotor):
    flown = made_logs.hexacopter(rotor, at=2.0, duration=3.0)
    summary = summary_of(write_ulog(tmp_path / "flight.ulg", flown, phase=rotor))
    ((found, time),) = made_logs.failures_in(summary)
    assert found == rotor
    assert 1.8 <= time <= 2.6
    assert summary["fit"]["stopped_at"] <= 2.0
    assert "motors at 10 Hz, body rates at 50 Hz, attitude at 20 Hz" in summary["notes"][1]
    assert "s on PX4's clock" in summary["notes"][2]


def test_a_failure_under_a_controller_that_ignores_it_is_found(tmp_path):
    switches = [{"time": 2.5, "mode": "rotor_3_failed"}]
    flown = made_logs.fly_unaware({**made_logs.QUADROTOR, "simulation.switches": switches}, 3.2)
    found = summary_of(write_ulog(tmp_path / "flight.ulg", flown))["detections"]
    assert [detection["mode"] for detection in found] == ["rotor_3_failed"]


def test_the_fit_recovers_the_simulated_vehicle(tmp_path, healthy):
    airframe, plant = healthy.scenario.vehicle.airframe, healthy.scenario.spec.simulation.plant
    # The parameters put every rotor 3 cm too far forward.
    shifted = {f"CA_ROTOR{i}_PX": float(x) + 0.03 for i, x in enumerate(airframe.positions[:, 0])}
    flight = open_flight(write_ulog(tmp_path / "flight.ulg", healthy, parameters=shifted))
    fitted, mass = flight.scenario.vehicle.airframe, airframe.mass * plant.mass_scale
    assert fitted.thrust_max == pytest.approx(airframe.thrust_max / mass, rel=0.02)
    assert fitted.positions == pytest.approx(airframe.positions, abs=0.003)
    assert (np.sign(fitted.yaw_per_thrust) == np.sign(airframe.yaw_per_thrust)).all()
    inertia = airframe.inertia.diagonal() * plant.inertia_scale / mass
    assert fitted.inertia.diagonal()[:2] == pytest.approx(inertia[:2], rel=0.2)
    assert flight.fit["assumed_inertia"] == ["yaw"]
    assert fitted.momentum_is_guessed
    assert replay(flight).summary()["detections"] == []


def test_a_heading_reset_is_left_out_with_a_warning(tmp_path, healthy):
    after = healthy.times > 2
    turned = healthy._replace(
        measurements=healthy.measurements + np.outer(after, np.eye(12)[5] / 4)
    )
    summary = summary_of(write_ulog(tmp_path / "flight.ulg", turned, resets=after))
    assert summary["detections"] == []
    assert "PX4 had just reset its estimate" in summary["warnings"][0]


def test_repeated_times_are_no_fault(tmp_path, healthy):
    twice = Flown(healthy.scenario, *(np.repeat(column, 2, axis=0) for column in healthy[1:]))
    log = write_ulog(tmp_path / "flight.ulg", twice, high_rate=True)
    assert (
        open_flight(log, "hexacopter", {"px4.motors": [1, 2, 3, 4, 5, 6]}).contents.warnings == []
    )


@pytest.mark.parametrize(("until", "told"), [(1, "commands end"), (0.75, "has a gap")])
def test_a_topic_that_stops_or_pauses_is_told(tmp_path, healthy, until, told):
    data = write_ulog(tmp_path / "flight.ulg", healthy).read_bytes()
    # The later messages of the motors, which are topic 3, become ones of an unknown kind.
    half, motors = len(data) // 2, struct.pack("<HcH", 66, b"D", 3)
    end = int(until * len(data))
    silent = data[half:end].replace(motors, struct.pack("<HcH", 66, b"Z", 3))
    (tmp_path / "flight.ulg").write_bytes(data[:half] + silent + data[end:])
    assert told in open_flight(tmp_path / "flight.ulg").contents.warnings[0]


def test_a_given_scenario_is_used_in_place_of_a_fit(whole_log):
    summary = summary_of(whole_log, "hexacopter", {"px4.motors": [1, 2, 3, 4, 5, 6]})
    assert (summary["scenario"], summary["fit"]) == ("hexacopter", None)


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"without": ["actuator_motors"]}, r"(?s)lacks actuator_motors.*vehicle_attitude: 80"),
        ({"parameters": {"CA_AIRFRAME": 1}}, "not a plain multirotor"),
        ({"parameters": {"CA_ROTOR_COUNT": 0}}, "CA_ROTOR_COUNT"),
        ({"parameters": {"CA_ROTOR2_AX": 1.0}}, "rotor 3 is tilted"),
        ({"parameters": {"CA_ROTOR0_PX": float("nan")}}, "out of range"),
    ],
)
def test_an_unusable_log_is_refused_with_the_cause(tmp_path, healthy, changes, problem):
    with pytest.raises(InputError, match=problem):
        open_flight(write_ulog(tmp_path / "flight.ulg", healthy, **changes))


def test_reading_resumes_after_damage_and_dropouts_are_told(tmp_path, whole_log):
    first, second, *rest = whole_log.read_bytes().split(made_logs.ULOG_SYNC)
    dropout = made_logs.ulog_message("O", struct.pack("<H", 120))
    parts = [first + dropout, bytes(len(second)), *rest]
    (tmp_path / "damaged.ulg").write_bytes(made_logs.ULOG_SYNC.join(parts))
    contents = Ulog(tmp_path / "damaged.ulg").contents
    assert contents.topics["vehicle_angular_velocity"].count == 90 - 25
    assert "damaged" in contents.warnings[0]
    assert "120 ms" in contents.warnings[1]


@settings(max_examples=20)
@given(missing=st.integers(1, 999))
def test_a_cut_log_gives_a_result_or_a_clear_error(whole_log, tmp_path_factory, missing):
    data, path = whole_log.read_bytes(), tmp_path_factory.mktemp("cut") / "cut.ulg"
    path.write_bytes(data[: -(len(data) * missing // 1000)])
    try:
        summary = summary_of(path)
    except InputError as error:
        told, expected = str(error), str(path)
    else:
        assert summary["detections"] == []
        told, expected = "\n".join(summary["warnings"] + summary["notes"]), "cut off"
    assert expected in told
