"""Two things happen at once, and one of them may be a failure."""

import numpy as np
import pytest

from jmls_mpc_ros.vehicles.multirotor.estimation.sensor_noise import SensorNoise
from support.drawn import Drawn
from support.flights import hover_with

SPINS_DOWN = {
    "simulation.switches": [{"time": 1.5, "mode": "rotor_2_failed"}],
    "simulation.plant.spin_down": 0.3,
    "simulation.duration": 3.5,
}


@pytest.mark.parametrize("after", [0.04, 0.08, 0.12, 0.16])
def test_a_knock_does_not_make_a_fading_rotor_a_shifting_load(after):
    knock = {"time": 1.5 + after, "acceleration": [3, -4, 3]}
    _, summary = hover_with({"knocks": [knock]}, SPINS_DOWN)
    (detection,) = summary["detections"]
    assert detection["mode"] == "rotor_2_failed"
    assert detection["time"] <= 2.1
    assert summary["health"] == pytest.approx([1, 0, 1, 1, 1, 1], abs=0.15)


@pytest.mark.parametrize(
    ("seed", "trial", "limit"),
    [
        pytest.param(2027, 521, 0.6, id="its first swing matches a wrong delay"),
        pytest.param(2027, 194, 0.4, id="vibration begins during the proof"),
        pytest.param(2027, 512, 0.6, id="24 kg and coaxial"),
        pytest.param(2027, 454, 0.6, id="it fades on as the descent begins"),
        pytest.param(2028, 236, 0.6, id="the ground's push is no change of health"),
        pytest.param(2029, 113, 0.4, id="it rocks at the start, on a wrong delay"),
        pytest.param(1, 439, 0.6, id="a glitch makes it look like a load"),
        pytest.param(2030, 120, 0.4, id="a look back starts before the delay is learnt"),
        pytest.param(2030, 298, 0.6, id="an unsure look back does not switch it off"),
        pytest.param(2030, 216, 0.6, id="a knock is no recovery"),
        pytest.param(2031, 428, 0.6, id="a glitch hides the last of the fade"),
        pytest.param(2031, 115, 0.4, id="24 kg on slow motors"),
        pytest.param(2042, 480, 0.6, id="it is learnt as a torque before it is seen"),
        pytest.param(2045, 419, 0.6, id="its estimate wanders once it is switched off"),
        pytest.param(2038, 159, 0.4, id="a lopsided airframe has no use for it"),
        pytest.param(2049, 390, 0.6, id="it reads as dead until its command is cut"),
    ],
)
def test_a_drawn_flight_is_diagnosed_in_time(seed, trial, limit):
    row = Drawn(seed, trial).flown()
    assert row["detection_time"] <= limit
    assert row["health_error"] <= 0.15
    assert (row["false_alarms"], row["min_margin"] > 0) == (0, True)


def test_two_knocks_do_not_add_up_to_a_failure():
    like_rotor_2 = {"acceleration": [0, 0, -1.6], "angular_acceleration": [-15.9, 0, -0.4]}
    knocks = [{"time": time, "duration": 0.08, **like_rotor_2} for time in (1.5, 1.74)]
    _, summary = hover_with({"knocks": knocks}, {"simulation.seed": 2, "simulation.duration": 3})
    assert summary["detections"] == []


def deviation_after(gyro_errors):
    random, noise = np.random.default_rng(1), SensorNoise(0.02**2 * np.eye(12))
    for error in [np.zeros(3)] * 100 + list(gyro_errors):
        noise.observe(0.02 * random.standard_normal(12) + np.pad(error, (9, 0)), np.zeros(12))
        noise.look_for_vibration()
    return np.sqrt(noise.variances[9:].mean())


def test_vibration_is_taken_up_in_ten_samples_and_a_glitch_or_a_knock_is_not():
    assert deviation_after(0.15 * np.random.default_rng(2).standard_normal((10, 3))) > 0.07
    assert deviation_after(np.outer([0.5, 0, 0, 0, 0, 0], [1, 0, 0])) < 0.035
    assert deviation_after(np.outer([0.3, 0.6, 0.6, 0.6, 0.6, 0.6], [1, 1, 1])) < 0.035
