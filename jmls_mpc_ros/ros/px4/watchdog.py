"""A process that hands back to PX4 when the bridge's own has died or hangs.

The bridge sends it a byte every tick: what to ask PX4 for, or that it has no vehicle.
"""

import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from jmls_mpc_ros.onboard.px4.handover import DISARM
from jmls_mpc_ros.onboard.px4.modes import SAFE_MODES

MODES = (None, DISARM, *SAFE_MODES)  # by the byte
WATCHING, ACTED = b"w", b"a"  # its answers


class Watchdog:
    """`arguments` are those of `watchdog_node`, after its socket."""

    def __init__(self, arguments: Sequence[object]) -> None:
        self._socket, theirs = socket.socketpair()
        self._socket.setblocking(False)
        program = [sys.executable, "-m", "jmls_mpc_ros.ros.px4.watchdog_node"]
        with theirs:
            self.process = subprocess.Popen(
                [*program, *map(str, (theirs.fileno(), *arguments))],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                start_new_session=True,  # what stops the bridge's process group must not stop it
            )
        self.watching = False

    def pulse(self, mode: str | None) -> None:
        with suppress(OSError):
            self._socket.send(bytes([MODES.index(mode)]))

    def has_acted(self) -> bool:
        """Since the last time that this was asked."""
        try:
            answers = self._socket.recv(64)
        except BlockingIOError:
            return False
        except OSError:
            answers = b""
        self.watching = bool(answers)
        return ACTED in answers

    def close(self) -> None:
        """It ends by itself, once it has handed back any vehicle that is left."""
        self._socket.close()
