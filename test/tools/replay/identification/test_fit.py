"""What a log can and cannot tell of its vehicle."""

import numpy as np
import pytest

from jmls_mpc_ros.tools.replay.identification.fitted_scenario import describe_fit
from jmls_mpc_ros.tools.replay.opening import open_flight
from support import made_logs
from support.made_logs import staged, write_ulog

TIMES = np.arange(0, 8, 0.02)


def authority(airframe):
    """Roll, pitch and yaw acceleration per command."""
    return np.abs(airframe.acceleration_per_thrust[0, 3:] * airframe.thrust_max).sum(axis=1)


def kick(airframe):
    """The yaw rate that each rotor gives by running up to full speed."""
    return airframe.momentum * np.sqrt(airframe.thrust_max) / airframe.inertia[2, 2]


@pytest.mark.parametrize(
    "rotor",
    [{}, {"model.rotor.inertia": 0}, {"model.rotor.inertia": 1e-4, "model.rotor.speed_max": 800}],
    ids=["the usual momentum", "none", "heavy rotors"],
)
def test_the_advised_profile_and_manoeuvre_give_the_inertia_that_a_hover_cannot(tmp_path, rotor):
    def steps(time):
        return np.radians([15, 15, 30]) * np.eye(3)[int(time / 5) % 3] * (-1) ** int(time / 0.6)

    # Twice as easy to turn as its arms suggest, with slow motors.
    vehicle = {"model.inertia": [0.014, 0.017, 0.028], "model.rotor.lag_up": 0.04}
    vehicle |= {"model.rotor.lag_down": 0.04, "simulation.plant": {}, "simulation.switches": []}
    flown = made_logs.fly_unaware(vehicle | rotor, 15.0, steps)
    flight = open_flight(write_ulog(tmp_path / "steps.ulg", flown, high_rate=True))
    assert (flight.fit["assumed_inertia"], flight.fit["unusable"]) == ([], None)
    true, fitted = flown.scenario.vehicle.airframe, flight.scenario.vehicle.airframe
    assert authority(fitted) == pytest.approx(authority(true), rel=0.1)
    assert not fitted.momentum_is_guessed
    assert kick(fitted) == pytest.approx(kick(true), rel=0.1)
    # In yaw, the spin-up would otherwise leave about twice as much.
    assert flight.fit["angular_acceleration_residual"] < 2

    hover = open_flight(write_ulog(tmp_path / "hover.ulg", staged(TIMES, 3, np.ones(len(TIMES)))))
    assert hover.fit["assumed_inertia"] == ["roll", "pitch", "yaw"]
    assert "SDLOG_PROFILE to 17" in describe_fit(hover.fit)[-1]
    assert hover.scenario.vehicle.airframe.momentum_is_guessed


def test_the_fit_ends_before_a_tumble_that_the_vehicle_recovers_from(tmp_path, unflown):
    """The noise of a brief stall, taken for the usual, would hide that stall from the estimator."""
    roll = np.interp(TIMES, [4, 4.4, 4.8], [0, 1.5, 0]) + 0.02 * np.sin(5 * TIMES)
    flown = staged(TIMES, 3, np.ones(len(TIMES)), np.outer(roll, [1, 0, 0]))
    assert 2.5 < open_flight(write_ulog(tmp_path / "flight.ulg", flown)).fit["stopped_at"] < 4


def test_unit_rotor_positions_are_not_taken_for_metres(tmp_path, unflown):
    hover = staged(TIMES, 3, np.ones(len(TIMES)))
    stock = made_logs.rotor_parameters(hover.scenario.vehicle.airframe)
    unit = {name: value / 0.215 for name, value in stock.items() if name[-2:] in ("PX", "PY")}
    flight = open_flight(write_ulog(tmp_path / "flight.ulg", hover, parameters=unit))
    arms = np.linalg.norm(flight.scenario.vehicle.airframe.positions, axis=1)
    assert arms == pytest.approx(0.25, abs=0.001)
    assert any("ASSUMED to be 0.25 m" in note for note in flight.notes)


def test_a_standing_yaw_torque_is_fitted(tmp_path, unflown):
    twisted = staged(TIMES, 3, np.outer(np.ones(len(TIMES)), [1.3, 0.7] * 3))
    airframe = open_flight(write_ulog(tmp_path / "flight.ulg", twisted)).scenario.vehicle.airframe
    thrusts = twisted.thrusts[0] / twisted.scenario.vehicle.airframe.mass
    assert airframe.acceleration_per_thrust[0, 2:] @ thrusts == pytest.approx(
        [9.81, 0, 0, 0], abs=0.02
    )


def test_a_fitted_scenario_that_does_not_hover_says_so(tmp_path):
    log = write_ulog(tmp_path / "flight.ulg", made_logs.hexacopter(duration=1.6))
    flight = open_flight(log, overrides={"model.mass": 2.4})
    assert "in our simulator" in flight.fit["unusable"]
    assert flight.fit["unusable"] in flight.contents.warnings[0]
    assert "UNUSABLE" in flight.fitted_file.splitlines()[1]


@pytest.mark.parametrize(("until", "stops"), [(4.5, False), (99.0, True)])
def test_only_a_lasting_imbalance_stops_the_fit(tmp_path, unflown, until, stops):
    lifts = np.ones((len(TIMES), 6))
    lifts[(TIMES > 3) & (until > TIMES), 1] = 2.2  # a gust, or a rotor that keeps 45%
    fit = open_flight(write_ulog(tmp_path / "flight.ulg", staged(TIMES, 3, lifts))).fit
    assert fit["stopped_at"] == (pytest.approx(2.8, abs=0.3) if stops else None)
