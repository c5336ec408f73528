import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.settings import read_settings
from jmls_mpc_ros.ros.launch.graph import Options
from jmls_mpc_ros.ros.px4.graph import ARGUMENTS, px4_nodes

DEFAULTS = {name: default for name, (default, _) in ARGUMENTS.items()}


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


def test_in_sitl_a_scenario_with_no_landing_lands_at_px4s_origin():
    name, values = "hexacopter_px4_sih", DEFAULTS | {"origin": "0,0,-0.5"}
    (node,) = px4_nodes(Options(name), jm.load_scenario(name), values, sitl=True)
    assert Options(name, [node.parameters["overrides"]]).load().spec.landing.ground == -0.5
