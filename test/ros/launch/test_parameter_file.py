import pytest

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.ros.launch.parameter_file import for_flight_node, read_parameter_file


@pytest.fixture
def read(tmp_path):
    def reading(text, namespace="/uav"):
        if text is not None:
            (tmp_path / "given.yaml").write_text(text)
        return read_parameter_file(tmp_path / "given.yaml", namespace)

    return reading


@pytest.mark.parametrize(
    "key", ["controller", "controller_node", "/uav/controller", "/*/controller_node", "/**"]
)
def test_a_node_is_found_by_its_name_or_its_executables(read, key):
    assert read(f"{key}: {{ros__parameters: {{deadline: 0.01}}}}") == {
        "controller": {"deadline": 0.01}
    }


def test_the_later_key_wins_and_a_namespace_may_be_a_level(read):
    found = read(
        "/**: {ros__parameters: {timeout: 1}}\nuav: {estimator: {ros__parameters: {timeout: 2}}}"
    )
    assert (found["controller"], found["estimator"]) == ({"timeout": 1}, {"timeout": 2})


def test_px4s_flight_node_takes_the_values_of_all_three_if_they_agree(read):
    text = "/**: {ros__parameters: {timeout: 1}}\ncontroller: {ros__parameters: {%s: 0.01}}"
    assert for_flight_node(read(text % "deadline"))["px4_bridge"] == {
        "timeout": 1,
        "deadline": 0.01,
    }
    with pytest.raises(InputError, match=r"timeout as 1 and as 0\.01"):
        for_flight_node(read(text % "timeout"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "No such file"),
        ("{", "not valid YAML"),
        ("timeout: 1", "each node's name"),
        ("ros__parameters: {timeout: 1}", "each node's name"),
        ("controller: {timeout: 1}", "each node's name"),
        ("controler: {ros__parameters: {timeout: 1}}", "'controler' matches no node"),
        ("/other/controller: {ros__parameters: {timeout: 1}}", "the nodes are /uav/estimator"),
        ("/**: {ros__parameters: {timeuot: 1}}", "did you mean timeout"),
        ("estimator: {ros__parameters: {deadline: 1}}", "it belongs to controller"),
        ("controller: {ros__parameters: {mass: 1}}", "no parameter mass; there are"),
    ],
)
def test_what_matches_nothing_is_refused(read, text, cause):
    with pytest.raises(InputError, match=rf"params_file .*given\.yaml.*{cause}"):
        read(text)
