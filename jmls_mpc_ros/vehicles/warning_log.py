"""Warning the user without flooding the log."""

import logging

_log = logging.getLogger("jmls_mpc_ros")


class WarningLog:
    """Logs a message unless it is empty or is the same as the last, as each step may repeat it."""

    def __init__(self) -> None:
        self._last = ""

    def tell(self, message: str) -> None:
        if message and message != self._last:
            _log.warning("%s", message)
        self._last = message
