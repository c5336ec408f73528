"""What the controller logs during a replay, counted in place of being printed."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")


class Remarks(logging.Filter):
    """Messages that differ only in their numbers are of one kind."""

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
        return [
            f"Our controller, in shadow, said{f' {count} times, first' * (count > 1)}: {first}."
            for first, count in self._kinds.values()
        ]


@contextmanager
def counted_remarks() -> Iterator[Remarks]:
    logger, remarks = logging.getLogger("jmls_mpc_ros"), Remarks()
    logger.addFilter(remarks)
    try:
        yield remarks
    finally:
        logger.removeFilter(remarks)
