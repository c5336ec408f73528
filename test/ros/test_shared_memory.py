"""Fast DDS's shared memory can stall a flight, so the bridge must know of it."""

import pytest
from rclpy.utilities import get_rmw_implementation_identifier

from jmls_mpc_ros.process import uses_shared_memory
from support.ros import ros_bench


@pytest.mark.nodes
def test_it_is_found_in_a_node_that_is_confined_to_this_computer():
    with ros_bench():
        assert uses_shared_memory() == ("fastrtps" in get_rmw_implementation_identifier())


def test_other_shared_memory_does_not_count(tmp_path):
    (maps := tmp_path / "maps").write_text("7f00-7f01 r--s 0 00:19 3 /dev/shm/lttng-ust-wait-6\n")
    assert not uses_shared_memory(maps)
    assert not uses_shared_memory(tmp_path / "no such file")
