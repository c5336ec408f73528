import pytest

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.ros.launch.graph import Options, near_misses


def test_an_argument_that_is_nearly_ours_is_warned_of_and_a_parents_is_not():
    given = ["safe_mode", "safemode", "timeout", "camera_model"]
    first, second = near_misses(given, ["safe_mode", "scenario", "record"])
    assert "did you mean safe_mode" in first
    assert "params_file" in second


@pytest.mark.parametrize(
    "text", [None, "timeout: 1", "ros__parameters: {timeout: 1}", "controller: {timeout: 1}", "{"]
)
def test_a_parameter_file_that_ros_would_not_take_is_refused(tmp_path, text):
    if text is not None:
        (tmp_path / "given.yaml").write_text(text)
    with pytest.raises(InputError, match=r"params_file .*given\.yaml"):
        Options("cart", params_file=tmp_path / "given.yaml").load()
