"""A process that hands back to PX4 when the bridge's own has died or hangs.

The bridge sends it a byte every tick: which mode to ask for, or that it has no vehicle.
"""

import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from jmls_mpc_ros.onboard.px4.modes import SAFE_MODES

MODES = (None, *SAFE_MODES)  # by the byte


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
        try:
            with suppress(BlockingIOError):
                self._socket.send(bytes([MODES.index(mode)]))
                if not self.watching:
                    self.watching = bool(self._socket.recv(1))
        except OSError:
            self.watching = False

    def close(self) -> None:
        """It ends by itself, once it has handed back any vehicle that is left."""
        self._socket.close()
