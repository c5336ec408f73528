"""A controller that cannot keep its period refuses to start."""

import itertools
import time

import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.onboard.rehearsal import check_pace


@pytest.mark.parametrize(
    ("step_time", "deadline", "refused"),
    [(0.015, 0.01, True), (0.015, 0.018, False), (0.008, 1e-4, False)],
)
def test_it_is_refused_if_a_step_takes_longer_than_it_may(
    step_time, deadline, refused, monkeypatch
):
    engine = ControlEngine(jm.load_scenario("hexacopter"))
    monkeypatch.setattr(time, "thread_time", itertools.count(0, step_time).__next__)
    if refused:
        with pytest.raises(InputError, match=r"cannot keep its period of 20 ms .* takes 15 ms"):
            check_pace(engine.formulation, 0.02, deadline)
    else:
        check_pace(engine.formulation, 0.02, deadline)
    assert engine.step(0.0, [0.0] * 12, [1.0] + [0.0] * 6).status == "optimal"
