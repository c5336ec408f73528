import os
import tempfile

import pytest
from hypothesis import HealthCheck, settings

from jmls_mpc_ros.process import use_one_blas_thread
from jmls_mpc_ros.ros.launch.loopback import loopback_environment
from support.remembered import FOLDER_VARIABLE

use_one_blas_thread()
os.environ.update(loopback_environment(), ROS_PYTHON_CHECK_FIELDS="1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    if FOLDER_VARIABLE not in os.environ:
        folder = tempfile.TemporaryDirectory()
        os.environ[FOLDER_VARIABLE] = folder.name
        config.add_cleanup(folder.cleanup)


@pytest.fixture
def bench():
    from support.ros import ros_bench

    with ros_bench() as opened:
        yield opened
