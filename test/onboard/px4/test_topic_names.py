import pytest

from jmls_mpc_ros.onboard.px4.topic_names import TopicNames, explain_silence


@pytest.mark.parametrize(("version", "suffix"), [(0, ""), (1, "_v1"), (4, "_v4")])
def test_the_suffix_is_the_messages_version(version, suffix):
    assert TopicNames().full_name("vehicle_status", version) == f"/fmu/out/vehicle_status{suffix}"


def test_a_suffix_can_be_replaced_or_removed():
    names = TopicNames(suffixes="vehicle_status=_v1, vehicle_command=")
    assert names.full_name("vehicle_status", 4) == "/fmu/out/vehicle_status_v1"
    assert names.full_name("vehicle_command", 2) == "/fmu/in/vehicle_command"
    assert names.full_name("actuator_motors", 3) == "/fmu/in/actuator_motors_v3"


@pytest.mark.parametrize("namespace", ["px4_1", "/px4_1"])
def test_the_namespace_comes_first(namespace):
    assert TopicNames(namespace).full_name("actuator_motors", 0) == "/px4_1/fmu/in/actuator_motors"


@pytest.mark.parametrize(
    ("published", "cause"),
    [
        ([], "check the agent"),
        (["/fmu/out/vehicle_odometry"], "check the agent"),
        (["/fmu/out/vehicle_status_v1"], "vehicle_status_v1, so px4_msgs does not match"),
        (["/fmu/out/vehicle_status"], "vehicle_status, so px4_msgs does not match"),
        (["/px4_1/fmu/out/vehicle_status_v4"], "check px4_namespace"),
        (["/fmu/out/vehicle_status_v4"], "it has a publisher"),
    ],
)
def test_silence_is_given_its_likely_cause(published, cause):
    assert cause in explain_silence("/fmu/out/vehicle_status_v4", published)
