import numpy as np
import pytest
from numpy.testing import assert_allclose

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.px4.settings import motor_map_of


def motor_map(**keys):
    overrides = {f"px4.{key}": value for key, value in keys.items()}
    return motor_map_of(jm.load_scenario("hexacopter_px4_sih", overrides))


def test_each_thrust_goes_to_its_motor_and_the_rest_are_stopped():
    commands = motor_map(motors=[5, 1, 4, 8, 2, 3]).commands(np.array([0.5, 1, 1.5, 2, 2.5, 3]))
    assert_allclose(commands, [0.2, 0.5, 0.6, 0.3, 0.1, np.nan, np.nan, 0.4, *[np.nan] * 4])


def test_commands_stay_between_zero_and_one():
    assert_allclose(motor_map().commands(np.array([-1, 0, 5, 9, 1, 1.0]))[:4], [0, 0, 1, 1])


@pytest.mark.parametrize(
    ("keys", "command"),
    [
        ({}, 0.25),
        ({"thr_mdl_fac": 0.7}, 0.25),  # PX4 inverts the curve itself
        ({"thrust_curve": 1}, 0.5),
        ({"thrust_curve": 0, "thr_mdl_fac": 1}, 0.0625),
        ({"thrust_curve": 0.5}, (3**0.5 - 1) / 2),
        ({"full_thrust": 10}, 0.125),
    ],
)
def test_the_thrust_curve_is_inverted_once(keys, command):
    motors = motor_map(**keys)
    commands = motors.commands(np.full(6, 1.25))
    assert_allclose(commands[:6], command)
    assert_allclose(motors.thrusts(commands), 1.25)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("motors", [1, 2, 3]),
        ("motors", [0, 1, 2, 3, 4, 5]),
        ("motors", [1, 1, 2, 3, 4, 5]),
        ("full_thrust", 4),
        ("thr_mdl_fac", 1.5),
        ("repeat_rate", 0),
    ],
)
def test_bad_wiring_names_its_key(key, value):
    with pytest.raises(jm.ScenarioError, match=f"px4.{key}"):
        motor_map(**{key: value})


def test_a_scenario_with_no_wiring_cannot_fly():
    with pytest.raises(jm.ScenarioError, match="px4: is missing"):
        motor_map_of(jm.load_scenario("hexacopter"))


def test_an_esc_that_idles_gives_thrust_at_a_command_of_zero_and_none_when_stopped():
    changes = {"px4.idle_thrust": 0.2, "model.rotor.thrust_min": 0.2}
    idling = motor_map_of(jm.load_scenario("hexacopter_px4_sih", changes))
    commands = idling.commands(np.array([0, 0.2, 2.6, 5, 1, 1.0]))
    assert_allclose(commands[:4], [0, 0, 0.5, 1])
    commands[0] = np.nan
    assert_allclose(idling.thrusts(commands), [0, 0.2, 2.6, 5, 1, 1])
    with pytest.raises(jm.ScenarioError, match="idle_thrust"):
        motor_map(idle_thrust=0.2)
