import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.settings import read_settings
from jmls_mpc_ros.ros.launch.arguments import defaults_of
from jmls_mpc_ros.ros.launch.graph import Options
from jmls_mpc_ros.ros.px4.graph import px4_nodes

DEFAULTS = defaults_of("px4")


@pytest.mark.parametrize("origin", ["1,-2,0.5", "[1.0, -2.0, 0.5]"])
def test_the_origin_is_text_or_a_list(origin):
    assert read_settings({**DEFAULTS, "origin": origin}).origin.tolist() == [1, -2, 0.5]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("system_id", "0"),
        ("system_id", "256"),
        ("system_id", "1.5"),
        ("origin", "1,2"),
        ("origin", "1,2,nan"),
        ("safe_mode", "offboard"),
        ("px4_namespace", "px4 1"),
        ("topic_suffixes", "_v1"),
        ("topic_suffixes", "vehicle_stats=_v1"),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(InputError, match=name):
        read_settings({**DEFAULTS, name: value})


def test_a_vehicle_is_flown_from_one_process_that_cannot_arm_it():
    name = "hexacopter_px4_sih"
    (node,) = px4_nodes(Options(name, deadline=0.008), jm.load_scenario(name), DEFAULTS)
    assert (node.executable, node.parameters["deadline"]) == ("px4_flight_node", 0.008)


def test_separately_it_gets_the_plain_bridge_and_an_estimator_of_applied_commands():
    name = "hexacopter_px4_sih"
    nodes = px4_nodes(Options(name), jm.load_scenario(name), DEFAULTS | {"separate": "true"})
    assert {node.executable: node.remappings for node in nodes} == {
        "estimator_node": {"control": "applied_control"},
        "controller_node": {},
        "px4_bridge_node": {},
    }


def test_the_bundled_scenario_lands_where_it_was_armed_and_sitl_overrides_nothing():
    name = "hexacopter_px4_sih"
    scenario = jm.load_scenario(name)
    landing = scenario.spec.landing
    assert (landing.after_failure, landing.ground_is_stated) == ("land", False)
    (node,) = px4_nodes(Options(name), scenario, DEFAULTS, sitl=True)
    assert not node.parameters.get("overrides")


@pytest.mark.parametrize(("motors", "ca_r_rev"), [([], 0), ([1, 2, 3, 4, 5, 6], 63), ([5, 2], 18)])
def test_reversible_motors_are_flagged_as_in_ca_r_rev(motors, ca_r_rev):
    scenario = Options("hexacopter_px4_sih", [f"px4.reversible={motors}"]).load()
    assert scenario.spec.px4.reversible_flags == ca_r_rev


def test_a_reversible_motor_that_the_vehicle_does_not_have_is_named():
    with pytest.raises(jm.ScenarioError, match=r"px4\.reversible.*motor 63"):
        Options("hexacopter_px4_sih", ["px4.reversible=[63]"]).load()
