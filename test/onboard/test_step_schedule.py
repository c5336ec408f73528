import pytest

from jmls_mpc_ros.onboard.step_schedule import FixedRate, OnEstimates

MS = 1_000_000


def steps(schedule, estimates, end=200):
    """The times of the steps in ms, with a tick every 20."""
    times = []
    for now in range(end):
        if now in estimates and schedule.on_estimate(now * MS, now * MS):
            times.append(now)
        if now % 20 == 0 and schedule.on_tick(now * MS):
            times.append(now)
    return times


@pytest.mark.parametrize("phase", [1, 7, 13, 19])
def test_at_the_control_rate_each_estimate_is_used_as_it_comes(phase):
    estimates = range(phase, 200, 20)
    assert steps(FixedRate(0.02), estimates)[-8:] == list(estimates)[-8:]


def test_faster_estimates_give_one_step_in_a_period():
    assert steps(FixedRate(0.02), range(3, 200, 5))[-8:] == list(range(40, 200, 20))


def test_steps_go_on_when_estimates_stop():
    assert steps(FixedRate(0.02), [5, 25])[-3:] == [140, 160, 180]
    assert steps(OnEstimates(0.02), [5, 25], end=120) == [0, 5, 25, 80, 100]


def test_a_guarantee_takes_its_estimates_a_period_apart():
    assert steps(OnEstimates(0.02, guaranteed=True), range(0, 100, 5), 100) == [0, 20, 40, 60, 80]


def test_periods_with_no_step_are_counted_once():
    schedule = OnEstimates(0.02)
    steps(schedule, [0, 20, 80])
    assert [schedule.take_skipped_periods(), schedule.take_skipped_periods()] == [2, 0]
