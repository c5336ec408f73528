"""What executables ask of their process. It is imported before numpy."""

import os
from contextlib import suppress
from pathlib import Path

EXIT_FAILED, EXIT_BAD_INPUT = 1, 2


def use_one_blas_thread() -> None:
    """The matrices are small: more threads only add wake-up jitter, and spin on other cores."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"


def take_priority(priority: int) -> str:
    """For all threads, DDS's too, unless it has a higher one. Gives the cause if refused."""
    try:
        if priority > os.sched_getparam(0).sched_priority:
            for thread in os.listdir("/proc/self/task"):
                with suppress(ProcessLookupError):
                    os.sched_setscheduler(int(thread), os.SCHED_RR, os.sched_param(priority))
    except (OSError, AttributeError) as error:  # the second, where this is not Linux
        return str(error)
    return ""


def uses_shared_memory(maps: Path = Path("/proc/self/maps")) -> bool:
    """Whether Fast DDS does, in this process. Before version 3 it was called Fast RTPS."""
    with suppress(OSError):
        mapped = maps.read_bytes()
        return b"/dev/shm/fastdds_port" in mapped or b"/dev/shm/fastrtps_port" in mapped
    return False


def missing_module_advice(error: ImportError) -> str:
    name = (error.name or "").split(".")[0]
    if name == "px4_msgs":
        return (
            f"{error}; clone the branch of https://github.com/PX4/px4_msgs that matches your "
            "firmware into your workspace, colcon build it, and source that"
        )
    if name == "rclpy" or name.endswith(("_msgs", "_interfaces", "_srvs")):
        remedy = 'source your ROS 2, or with none run: pip install ".[ros]"'
    else:
        extra = {"dask": "cluster", "distributed": "cluster"}.get(name, "tools")
        remedy = f'run: pip install ".[{extra}]"'
    return f"{error}; {remedy} (in the jmls_mpc_ros checkout)"
