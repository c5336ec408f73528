"""What executables ask of their process. It is imported before numpy."""

import os
import signal
import threading
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

EXIT_FAILED = 1  # the run was made, and went badly
EXIT_BAD_INPUT = 2  # as argparse exits
_LAUNCHER_VARIABLE = "JMLS_MPC_LAUNCHER"  # the process id of what started this process
_LAUNCHER_POLL_PERIOD = 0.2  # s; about as prompt as a person's Ctrl-C


def launcher_environment() -> dict[str, str]:
    """For the processes that this one starts, and that are to stop when it is gone."""
    return {_LAUNCHER_VARIABLE: str(os.getpid())}


def stop_requests() -> list[int]:
    """A list that gains a signal's number when this process is told to stop, or loses its launcher.

    A signal does nothing else: launch sends Ctrl-C twice, and the second lands in clean-up.
    """
    requests: list[int] = []
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        numbers.append(signal.SIGHUP)
    for number in numbers:
        signal.signal(number, lambda received, _: requests.append(received))

    def watch(launcher: str) -> None:
        _wait_for_end_of(launcher)
        requests.append(signal.SIGINT)

    if launcher := _launcher():
        threading.Thread(target=watch, args=[launcher], name="launcher", daemon=True).start()
    return requests


def _launcher() -> str:
    """The id of our own launcher, or of a parent that is `ros2 launch`; otherwise empty.

    Any other parent, such as a shell, may end and mean this process to go on.
    """
    parent = str(os.getppid())
    if not Path("/proc/self").exists():
        return ""
    with suppress(OSError):
        words = Path("/proc", parent, "cmdline").read_bytes().split(b"\0")
        if (b"ros2", b"launch") in pairwise(map(os.path.basename, words)):
            return parent
    return os.environ.get(_LAUNCHER_VARIABLE, "")


def _wait_for_end_of(process: str) -> None:
    """The open file stays with that process, even if its id is given to another."""
    with suppress(OSError), Path("/proc", process, "stat").open("rb", buffering=0) as status:
        # The state follows the name in brackets. Z is a process that has ended, and is not reaped.
        while os.pread(status.fileno(), 512, 0).rpartition(b")")[2].split()[0] != b"Z":
            time.sleep(_LAUNCHER_POLL_PERIOD)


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
