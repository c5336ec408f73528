import gc
import os
import signal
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


def pytest_collection_finish():
    gc.freeze()  # or each full collection would go over all that the tests import


@pytest.fixture
def in_process(capsys):
    """jmls-mpc, without the time of its imports. Gives the exit status and standard error."""
    from jmls_mpc_ros.cli.main import main

    handler = signal.getsignal(signal.SIGTERM)
    yield lambda *arguments: (main(list(map(str, arguments))), capsys.readouterr().err)
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def bench():
    from support.ros import ros_bench

    with ros_bench() as opened:
        yield opened
