"""A key that would have no effect, as the rules in `scenario/unused.py` and a vehicle's give it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Unused(NamedTuple):
    """A key that does nothing in its scenario, and why."""

    key: str  # its path, as in `estimator.force_drift`
    reason: str  # a clause that follows "has no effect:"


def keys_of(section: str, names: Iterable[str], reason: str) -> Iterator[Unused]:
    """Several keys of one section, for the same reason."""
    return (Unused(f"{section}.{name}", reason) for name in names)
