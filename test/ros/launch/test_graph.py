from jmls_mpc_ros.ros.launch.graph import near_misses


def test_an_argument_that_is_nearly_ours_is_warned_of_and_a_parents_is_not():
    given = ["safe_mode", "safemode", "timeout", "camera_model"]
    first, second = near_misses(given, ["safe_mode", "scenario", "record"])
    assert "did you mean safe_mode" in first
    assert "params_file" in second
