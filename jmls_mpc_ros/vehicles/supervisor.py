"""What decides when a flight ends."""

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.errors import ScenarioError


class Supervisor:
    """This one flies on for ever. A vehicle that can land has its own."""

    phase = Phase.FLYING
    failure = ""  # the one that is confirmed
    beyond_modes = False  # that failure is no mode, so none is planned for ahead
    standing_by = False  # it stands on the ground, and waits for a command
    ground: float | None = None  # the height that it lands at, m
    note = ""  # what the user should know
    reference: Array | None = None  # in place of the caller's
    input: Array | None = None  # in place of a plan

    def land(self) -> None:
        raise ScenarioError("is missing, so the vehicle cannot land; add the section", "landing")

    def set_commanded(self, commanded: bool) -> None:
        """Until it is commanded, a vehicle that starts on the ground keeps its motors idle."""

    def set_ground(self, height: float) -> None:
        """Take this in place of `landing.ground`, m."""

    def observe(self, now: float, state: Array, belief: list[float], reference: Array) -> None:
        """Take in each step's estimate, and the last reference that was tracked, in the world."""

    def lose_sight(self) -> None:
        """A step has no usable estimate."""

    def reset(self) -> None:
        """Start again, as when time turns back."""
