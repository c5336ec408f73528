"""What the PX4 bridge asks of a vehicle's land detector."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol


class LandReport(NamedTuple):
    """What raw odometry shows of the ground."""

    down: str = ""  # how the vehicle lies there, if it does
    at_rest: bool = False  # by an estimate that is not frozen
    falling: bool = False  # and upright enough for its rotors to stop that
    upright: bool = True  # enough to fly on


class LandReporter(Protocol):
    """A land detector that needs no estimator and no controller, so that it outlives both."""

    def update(
        self, now: float, state: Sequence[float], thrust: float, ground: float, landing: bool
    ) -> LandReport:
        """`thrust` is the commanded one in weights, and `ground` the highest expected, m."""
