"""Logs that have only some of the commands: what is adapted to them, and what they may advise."""

import numpy as np
import pytest

from jmls_mpc_ros.scenario.scenario import load_scenario
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from jmls_mpc_ros.tools.report.replay_report import verdict
from support import made_logs
from support.made_logs import our_records, staged, write_bag, write_ulog

MOTORS = {"px4.motors": [1, 2, 3, 4, 5, 6]}
TIMES = np.arange(0, 8, 0.02)


def test_a_given_scenarios_noise_is_raised_to_the_log_unless_it_is_set(tmp_path):
    healthy = made_logs.hexacopter(duration=3.0)
    # A fast wobble of the commands, of which the log keeps only one sample in five.
    wobble = np.outer(np.sin(50 * healthy.times), [0.2, 0.4, 0.2, -0.2, -0.4, -0.2])
    log = write_ulog(tmp_path / "flight.ulg", healthy._replace(thrusts=healthy.thrusts + wobble))
    stated = load_scenario("hexacopter").spec.estimator.angular_acceleration_noise
    flight = open_flight(log, "hexacopter", MOTORS)
    assert flight.scenario.spec.estimator.angular_acceleration_noise > 10 * stated
    summary = replay(flight).summary()
    assert summary["detections"] == []
    assert any("raised" in note and "angular_acceleration" in note for note in summary["notes"])
    fixed = open_flight(log, "hexacopter", {**MOTORS, "estimator.angular_acceleration_noise": 0.7})
    assert fixed.scenario.spec.estimator.angular_acceleration_noise == 0.7


def test_a_bag_is_adapted_only_if_it_is_thin(tmp_path):
    records = our_records(made_logs.hexacopter(2, at=2.0, duration=3.0))
    whole = open_flight(write_bag(tmp_path / "whole", records), "hexacopter")
    assert whole.scenario.document == load_scenario("hexacopter").document
    thinned = [each for index, each in enumerate(records) if index % 2 == 0 or index % 10 == 1]
    summary = replay(open_flight(write_bag(tmp_path / "thin", thinned), "hexacopter")).summary()
    assert [rotor for rotor, _ in made_logs.failures_in(summary)] == [2]
    assert "replay raised" in summary["notes"][0]


def test_commands_that_always_shake_do_not_blind_the_replay(tmp_path):
    times = TIMES[:200]
    lifts = 1 + np.outer(np.cos(10 * np.pi * times), [0.5, -0.5] * 3)
    lifts[times > 2.5, 4] += 1.9  # making up for a rotor that keeps 35%
    sway = 0.01 * np.sin(np.outer(times, [3.0, 4.1, 1.3]))
    strong = load_scenario("hexacopter", {**MOTORS, "model.rotor.thrust_max": 10})
    flown = staged(times, 3 + sway[:, 0], lifts, sway)._replace(scenario=strong)
    log = write_ulog(tmp_path / "flight.ulg", made_logs.with_noise(flown))
    summary = replay(open_flight(log, strong)).summary()
    assert summary["samples_without_input"] < 10
    assert [found["mode"] for found in summary["detections"]] == ["rotor_5_failed"]


def test_a_torque_that_wanders_is_not_a_weak_rotor(tmp_path):
    # The air leans on one side and then the other, and the commands hold against it.
    lifts = 1 + np.outer(0.4 * np.sin(1.2 * TIMES), np.cos(np.arange(6) * np.pi / 3))
    log = write_ulog(tmp_path / "flight.ulg", made_logs.with_noise(staged(TIMES, 3, lifts)))
    outcome = replay(open_flight(log, "hexacopter", MOTORS))
    assert outcome.flight.scenario.spec.estimator.torque_drift > 5
    assert outcome.healths.line()[1].min() > 0.9


def test_advice_is_given_only_on_what_the_log_can_show(tmp_path):
    flown = made_logs.fly_unaware({"simulation.switches": []}, 4.0)
    wrong = {**MOTORS, "model.mass": 1.2, "estimator.measurement_noise": [1e-6] * 12}

    def advised(log):
        summary = replay(open_flight(log, "hexacopter", wrong)).summary()
        assert "set model.mass to 1." in verdict(summary)
        return {each["key"]: each["value"] for each in summary["advice"]}

    whole = advised(write_bag(tmp_path / "bag", our_records(flown)))
    assert "estimator.measurement_noise" in whole
    mass = flown.scenario.vehicle.airframe.mass * flown.scenario.spec.simulation.plant.mass_scale
    thin = advised(write_ulog(tmp_path / "flight.ulg", flown))
    assert thin == {"model.mass": pytest.approx(mass, rel=0.05)}
    for high_rate in (False, True):
        log = write_ulog(tmp_path / "flight.ulg", flown, high_rate=high_rate)
        assert ("model.inertia" in open_flight(log, "hexacopter", MOTORS).unadvised) != high_rate
