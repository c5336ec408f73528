"""Both ends of the socket between the bridge and its watchdog, which is a process of its own.

The bridge sends a byte every tick: what to ask PX4 for should it die or hang, or that it has no
vehicle.
"""

import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol

from jmls_mpc_ros.onboard.px4 import commands
from jmls_mpc_ros.onboard.px4.handover import DISARM
from jmls_mpc_ros.onboard.px4.modes import SAFE_MODES
from jmls_mpc_ros.onboard.px4.parameters import PX4

_MODES = (None, DISARM, *SAFE_MODES)  # by the byte
_WATCHING, _ACTED = b"w", b"a"  # the watchdog's answers


class WatchdogProcess:
    """The bridge's end. It runs `module` with the socket's descriptor and then `arguments`."""

    def __init__(self, module: str, arguments: Sequence[object]) -> None:
        self._socket, theirs = socket.socketpair()
        self._socket.setblocking(False)
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-m", module, *map(str, (theirs.fileno(), *arguments))],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                start_new_session=True,  # what stops the bridge's process group must not stop it
            )
        self.watching = False

    def pulse(self, mode: str | None) -> None:
        with suppress(OSError):
            self._socket.send(bytes([_MODES.index(mode)]))

    def has_acted(self) -> bool:
        """Since the last time that this was asked."""
        try:
            answers = self._socket.recv(64)
        except BlockingIOError:
            return False
        except OSError:
            answers = b""
        self.watching = bool(answers)
        return _ACTED in answers

    def has_ended(self) -> bool:
        return self.process.poll() is not None

    def close(self) -> None:
        """It ends by itself, once it has handed back any vehicle that is left."""
        self._socket.close()


class Rescuer(Protocol):
    """The watchdog's own link to PX4."""

    def is_heard(self) -> bool:
        """Whether PX4 subscribes to its commands."""

    def control_mode(self) -> Any:
        """PX4's newest vehicle_control_mode, or None."""

    def send_command(self, command: commands.Px4Command) -> None: ...

    def wait(self, seconds: float) -> None: ...

    def log_error(self, text: str) -> None: ...

    def close(self) -> None:
        """Leave DDS."""


def watch(bridge: socket.socket, patience: float, connect: Callable[[], Rescuer]) -> None:
    """The watchdog's whole life. The bridge hangs if it is silent for `patience`, s.

    It ignores the signals that end the bridge, as it must outlive that. So that it cannot be left
    behind for good, every part runs under a timer at which the kernel ends the process. That
    needs no Python, which a call that hangs in DDS may never return to.
    """
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
    _end_process_in(PX4.longest_start)
    rescuer = connect()
    if mode := _follow(bridge, patience, rescuer):
        hand_back(rescuer, mode, "has ended")
    _end_process_in(PX4.longest_clean_up)
    rescuer.close()


def hand_back(rescuer: Rescuer, last_resort: str, cause: str) -> None:
    """Ask for a safe mode, or to disarm, and then for Land. `cause` is what the bridge has done.

    Only out of our own Offboard: the pilot may have taken the vehicle meanwhile.
    """
    asked = ""
    for tries in range(PX4.watchdog_requests):
        if not _is_ours(rescuer.control_mode()):
            break
        asked = last_resort if tries < PX4.requests_before_land else "land"
        request = commands.DISARM if asked == DISARM else commands.set_mode(SAFE_MODES[asked])
        rescuer.send_command(request)
        rescuer.wait(PX4.request_period)
    if asked:
        rescuer.log_error(f"the bridge {cause}: asked PX4 for {asked}")


def _is_ours(mode: Any) -> bool:
    if mode is None or not mode.flag_armed:
        return False
    return mode.flag_control_offboard_enabled and not mode.flag_control_allocation_enabled


def _follow(bridge: socket.socket, patience: float, rescuer: Rescuer) -> str | None:
    """Until the bridge ends. Gives what it last left to be asked for."""
    bridge.settimeout(patience)
    mode = None
    told = False
    while True:
        _end_process_in(patience + PX4.longest_hand_back)
        try:
            if not (pulses := bridge.recv(4096)):
                return mode
            mode = _MODES[pulses[-1]]
            if not told and rescuer.is_heard():
                told = bool(bridge.send(_WATCHING))
        except TimeoutError:
            if mode:
                with suppress(OSError):
                    bridge.send(_ACTED)
                hand_back(rescuer, mode, "hangs")
            mode = None
        except OSError:
            return mode


def _end_process_in(seconds: float) -> None:
    """In place of any earlier limit."""
    signal.setitimer(signal.ITIMER_REAL, seconds)
