import numpy as np
import pytest

from jmls_mpc_ros.onboard.px4.clock import Px4Clock

MS = 1_000_000
EPOCH = 1_800_000_000_000 * MS
SAMPLED = np.cumsum([8, 8, 16, 8] * 100) * MS


def mapped(stamps, arrivals):
    clock = Px4Clock()
    results = [clock.ros_time(int(s), int(a)) for s, a in zip(stamps, arrivals, strict=True)]
    return np.array(results), clock.jumps


def test_irregular_steps_are_kept_and_the_links_jitter_is_not():
    delays = np.array([1, 4, 2, 7] * 100) * MS
    results, jumps = mapped(SAMPLED, EPOCH + SAMPLED + delays)
    assert (results == EPOCH + SAMPLED + MS).all()
    assert jumps == 0


@pytest.mark.parametrize(
    ("where", "shift", "expected_jumps"),
    [
        (slice(200, 201), -EPOCH, 2),
        (slice(200, None), 270 * MS, 1),
        (slice(200, None), -50 * MS, 1),
    ],
    ids=["one stamp in boot time", "step forward", "step back"],
)
def test_a_jump_in_px4s_time_is_counted_and_does_not_reach_ros_time(where, shift, expected_jumps):
    stamps = EPOCH + SAMPLED
    stamps[where] += shift
    results, jumps = mapped(stamps, EPOCH + SAMPLED)
    assert (results == EPOCH + SAMPLED).all()
    assert jumps == expected_jumps


def test_a_slow_simulator_does_not_fall_behind():
    arrivals = EPOCH + SAMPLED * 105 // 100
    results, _ = mapped(SAMPLED, arrivals)
    assert (arrivals - results).max() <= 15 * MS


def test_messages_held_up_by_the_link_keep_their_age():
    arrivals = EPOCH + SAMPLED
    arrivals[200:210] = arrivals[210]
    assert (mapped(SAMPLED, arrivals)[0] == EPOCH + SAMPLED).all()


def test_a_repeated_stamp_is_dropped():
    clock = Px4Clock()
    assert clock.ros_time(MS, EPOCH) == EPOCH
    assert clock.ros_time(MS, EPOCH + MS) is None


@pytest.mark.parametrize("speed", [0.25, 0.5, 0.9, 3])
def test_ages_are_right_at_any_speed_and_the_vehicles_time_keeps_px4s_steps(speed):
    clock, stamps, ages, own = Px4Clock(), np.cumsum([8, 8, 16, 8] * 200) * MS, [], []
    for stamp, delay in zip(stamps.tolist(), [0, 3, 1, 2] * 200, strict=True):
        arrival = EPOCH + round(stamp / speed) + delay * MS
        result = clock.ros_time(stamp, arrival)
        ages.append(arrival - result - delay * MS)
        own.append(clock.vehicle_time(result))
    assert np.abs(ages[-100:]).max() < 2 * MS
    assert (np.diff(own) == np.diff(stamps)).all()


def test_the_vehicles_time_passes_over_a_jump():
    clock, own = Px4Clock(), []
    for index, sampled in enumerate(SAMPLED.tolist()):
        result = clock.ros_time(sampled + EPOCH * (index > 200), EPOCH + sampled)
        own.append(clock.vehicle_time(result))
    assert (np.diff(own) == np.diff(SAMPLED)).all()


def test_after_a_simulators_pause_its_samples_are_soon_fresh_again():
    clock, arrivals = Px4Clock(), (EPOCH + SAMPLED + 5000 * MS * (SAMPLED > 2000 * MS)).tolist()
    latest = 0
    for stamp, arrival in zip(SAMPLED.tolist()[:230], arrivals, strict=False):
        latest = max(latest, clock.vehicle_time(arrival))
        own = clock.vehicle_time(clock.ros_time(stamp, arrival))
    assert latest - own < 10 * MS
