"""What the controller logs during a replay, counted in place of being printed."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")


class Remarks(logging.Filter):
    """Counts and swallows log messages. Those that differ only in numbers are of one kind."""

    def __init__(self) -> None:
        super().__init__()
        self._kinds: dict[str, tuple[str, int]] = {}  # the first of each, and its count

    def filter(self, record: logging.LogRecord) -> bool:
        message = record.getMessage()
        kind = _NUMBER.sub("#", message)
        first, count = self._kinds.get(kind, (message, 0))
        self._kinds[kind] = first, count + 1
        return False

    def lines(self) -> list[str]:
        lines = []
        for first, count in self._kinds.values():
            said = f"said {count} times, first" if count > 1 else "said"
            lines.append(f"Our controller, in shadow, {said}: {first}.")
        return lines


@contextmanager
def counted_remarks() -> Iterator[Remarks]:
    logger = logging.getLogger("jmls_mpc_ros")
    remarks = Remarks()
    logger.addFilter(remarks)
    try:
        yield remarks
    finally:
        logger.removeFilter(remarks)
