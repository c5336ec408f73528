"""What the supervisor tells the controller."""

from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.safe_set import SafeSet


class Directive(NamedTuple):
    """The supervisor's decisions for one step. It is all that `control/` reads of them."""

    phase: Phase
    note: str  # what the user should know
    standing_by: bool  # it stands on the ground, and waits for a command
    input: Array | None  # the thrusts to give in place of a plan, N
    reference: Array | None  # in place of the caller's
    walls: SafeSet  # those that hold now; the same object for as long as they do not change
    ground: float | None  # the height that it lands at, m
    sink: float  # the speed to descend at, in place of a height to hold, m/s
    lacks_lift: bool  # it has too little thrust to hover
    cannot_brake: bool  # it has too little to keep both its attitude and the limits on speed
    falling: bool  # nor is it holding its place, so it cannot be asked to near a wall slowly
    in_contact: bool  # it has felt the ground in a landing, so no thrust would steer it
