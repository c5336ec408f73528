"""What decides when a flight ends."""

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.errors import ScenarioError


class Supervisor:
    """This one flies on for ever. A vehicle that can land has its own."""

    phase = Phase.FLYING
    failure = ""  # the one that is confirmed
    beyond_modes = False  # that failure is no mode, so none is planned for ahead
    note = ""  # what the user should know
    reference: Array | None = None  # in place of the caller's
    input: Array | None = None  # in place of a plan

    def land(self) -> None:
        raise ScenarioError("is missing, so the vehicle cannot land; add the section", "landing")

    def observe(self, now: float, state: Array, belief: list[float]) -> None:
        """Take in each step's estimate, in the world."""

    def lose_sight(self) -> None:
        """A step has no usable estimate."""

    def reset(self) -> None:
        """Start again, as when time turns back."""
