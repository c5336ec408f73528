"""The watchdog as a process, with a link to PX4 that hangs where it is told to."""

import os
import signal

import pytest

from jmls_mpc_ros.onboard.px4.watchdog import WatchdogProcess

PROGRAM = """
import ctypes, socket, sys
from jmls_mpc_ros.onboard.px4 import watchdog

descriptor, hangs_in, notes = sys.argv[1:]
if hangs_in != "nothing":
    watchdog.PX4 = watchdog.PX4._replace(**{f"longest_{hangs_in}": 0.2})
watchdog.hand_back = lambda rescuer, mode, cause: do("hand_back", mode)

def do(part, note):
    with open(notes, "a") as file:
        print(note, file=file)
    while part == hangs_in:
        ctypes.PyDLL(None).pause()  # in C, holding the interpreter's lock

class Rescuer:
    def __init__(self): do("start", "started")
    def is_heard(self): return True
    def close(self): do("clean_up", "closed")

watchdog.watch(socket.socket(fileno=int(descriptor)), 0.5, Rescuer)
"""


@pytest.mark.parametrize(
    ("hangs_in", "done", "status"),
    [
        ("nothing", ["started", "land", "closed"], 0),
        ("start", ["started"], -signal.SIGALRM),
        ("hand_back", ["started", "land"], -signal.SIGALRM),
        ("clean_up", ["started", "land", "closed"], -signal.SIGALRM),
    ],
)
def test_it_ends_after_the_bridge_wherever_it_hangs(tmp_path, monkeypatch, hangs_in, done, status):
    (tmp_path / "hanging_watchdog.py").write_text(PROGRAM)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    watchdog = WatchdogProcess("hanging_watchdog", [hangs_in, tmp_path / "notes"])
    watchdog.pulse("land")
    watchdog.close()
    try:
        assert watchdog.process.wait(timeout=60) == status
    finally:
        watchdog.process.kill()
    assert (tmp_path / "notes").read_text().split() == done
