"""Sending the newest message again and again."""

import threading
import time
from collections.abc import Callable
from typing import Any


class Repeater:
    """With no `rate`, Hz, each message goes once. A thread costs far less than an rclpy timer."""

    def __init__(self, publish: Callable[[Any], None], rate: float | None) -> None:
        self._publish, self._lock = publish, threading.Lock()
        self._message: Any = None
        if rate is not None:
            threading.Thread(target=self._repeat, args=(1 / rate,), daemon=True).start()

    def send(self, message: Any) -> None:
        with self._lock:
            self._message = message
            self._publish(message)

    def stop(self) -> None:
        """Once this returns, nothing goes out until the next `send`."""
        with self._lock:
            self._message = None

    def _repeat(self, period: float) -> None:
        due = time.monotonic()
        while True:
            now = time.monotonic()
            due = max(due + period, now)
            time.sleep(due - now)
            with self._lock:
                if self._message is not None:
                    self._publish(self._message)
