import pytest

from jmls_mpc_ros.core.hysteresis import Hysteresis


def outputs(hysteresis, conditions):
    return [hysteresis.update(0.02 * step, bool(each)) for step, each in enumerate(conditions)]


def test_it_is_true_after_its_dwell_and_false_at_the_first_break():
    assert outputs(Hysteresis(0.05), [1, 1, 1, 1, 0, 1]) == [0, 0, 0, 1, 0, 0]


@pytest.mark.parametrize(("recovery", "trips"), [(float("inf"), False), (0.25, True)])
def test_a_flicker_adds_up_only_with_a_slow_recovery(recovery, trips):
    assert any(outputs(Hysteresis(0.2, recovery), [1, 0] * 20)) == trips


def test_a_gap_in_the_samples_is_no_evidence():
    hysteresis = Hysteresis(0.3)
    assert [hysteresis.update(now, True) for now in (0.0, 60.0)] == [False, False]
