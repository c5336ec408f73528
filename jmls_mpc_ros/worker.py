"""A thread for work that must not hold up a control step."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress


def background_worker(name: str) -> ThreadPoolExecutor:
    """Its thread starts with its first job."""
    return ThreadPoolExecutor(1, name, _give_way)


def _give_way() -> None:
    """Just below the flight's real-time priority: any lower, and it could keep Python's lock."""
    with suppress(OSError, AttributeError):
        if (priority := os.sched_getparam(0).sched_priority) > 1:
            os.sched_setparam(0, os.sched_param(priority - 1))
