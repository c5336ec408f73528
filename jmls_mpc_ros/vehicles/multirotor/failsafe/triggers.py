"""The table of failsafes: each is a condition, the time for which it must hold, and an action."""

import enum
import math
from collections.abc import Callable
from typing import NamedTuple

from jmls_mpc_ros.core.hysteresis import Hysteresis
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import MARGINS, TAKE_OFF


class FlightStatus(NamedTuple):
    """All that the table reads."""

    landing: bool  # a landing has begun
    driven: bool  # the estimate has shown over a hover's thrust, so the motors follow our commands
    standing_by: bool  # it has had no command, and stands on the ground
    stuck: bool  # it is asked to climb from the ground, pushes, and has not risen
    tipped: bool  # it has tipped over as it took off, and is still where it began
    nears_ground: bool  # it may reach the ground before it could respond
    landed: bool  # by the land detector, as are the next three
    falling: bool
    overturned: bool
    overturned_on_ground: bool  # near the ground, or anywhere if no ground is known
    failure: str  # the one that is confirmed, if any
    suspected: bool  # a failure was believed of late, and not confirmed
    lands_after_failure: bool  # as `landing.after_failure` says
    can_hover: bool  # the likeliest mode can carry the weight and hold its attitude
    thrust_margin: float  # as a share of the load
    predicted_spin: float  # rad/s, by the time that it could be down; 0 if it is harmless
    spin_limit: float  # rad/s


class Action(enum.Enum):
    """What a failsafe does."""

    END = enum.auto()  # cut the motors for good: the phase is `landed`
    IDLE = enum.auto()  # cut the motors for as long as the condition holds
    LAND = enum.auto()  # begin a landing, which cannot be called off
    WARN = enum.auto()  # fly on, and tell the user


class Urgency(enum.Flag):
    """How a failsafe changes the way down. With any of these, it waits for no better site."""

    NONE = 0
    LACKS_THRUST = enum.auto()
    SPINS_UP = enum.auto()  # the last of the descent is quicker
    OVERTURNED = enum.auto()


class Failsafe(NamedTuple):
    """It trips when `condition` has held for `dwell` s, provided that `gate` holds just then.

    In `reason`, {failure} is the failure, {limit} the spin limit, and {cause} why it is landing.
    """

    condition: Callable[[FlightStatus], bool]
    dwell: float
    action: Action
    reason: str
    urgency: Urgency = Urgency.NONE
    recovery: float = math.inf  # as in `Hysteresis`
    gate: Callable[[FlightStatus], bool] | None = None
    warning: str = ""  # given in place of a landing, if the scenario has no landing section


_OVERTURNED = "it has overturned, and its motors are cut"
_STUCK = "it cannot lift off, and its motors are cut; check its load and every rotor"
_CANNOT_HOVER = "it cannot hover in {failure}"
_SCANT_THRUST = Failsafe(
    lambda s: s.thrust_margin < MARGINS.steering_thrust,
    MARGINS.steering_time,
    Action.LAND,
    "for lack of thrust",
    Urgency.LACKS_THRUST,
    MARGINS.recovery,
    warning="it has next to no thrust to spare",
)

# The first that has tripped decides. `land()` also begins a landing, and `Touchdown` cuts the
# motors at its end, until the land detector has its proof.
FAILSAFES = (
    Failsafe(
        lambda s: s.standing_by and s.landing and s.nears_ground,
        0,
        Action.END,
        "it stands on the ground",
    ),
    Failsafe(
        lambda s: s.standing_by, 0, Action.IDLE, "it stands on the ground, and waits for a goal"
    ),
    Failsafe(
        lambda s: s.overturned_on_ground and (s.driven or s.landing), 0, Action.END, _OVERTURNED
    ),
    # One that has never been driven may only be in somebody's hands.
    Failsafe(lambda s: s.overturned_on_ground, 0, Action.IDLE, _OVERTURNED),
    # Each of these two cuts is a trial first. If the vehicle falls, it was in the air.
    Failsafe(lambda s: s.tipped and not s.falling, TAKE_OFF.proof_time, Action.END, _OVERTURNED),
    Failsafe(lambda s: s.tipped, 0, Action.IDLE, _OVERTURNED),
    Failsafe(lambda s: s.stuck, TAKE_OFF.lift_off_time + TAKE_OFF.proof_time, Action.END, _STUCK),
    Failsafe(lambda s: s.stuck, TAKE_OFF.lift_off_time, Action.IDLE, _STUCK),
    Failsafe(lambda s: s.landing and s.landed and s.stuck, 0, Action.END, _STUCK),
    Failsafe(lambda s: s.landing and s.landed, 0, Action.END, "landed {cause}"),
    Failsafe(
        lambda s: s.lands_after_failure and s.failure != "", 0, Action.LAND, "after {failure}"
    ),
    Failsafe(
        lambda s: s.predicted_spin > s.spin_limit,
        MARGINS.spin_time,
        Action.LAND,
        "for a spin that was set to pass {limit:g} rad/s",
        Urgency.SPINS_UP,
        warning="the spin is set to pass {limit:g} rad/s, which the sensors cannot follow, and "
        "the scenario has no landing section",
    ),
    Failsafe(
        lambda s: s.failure != "" and s.thrust_margin <= 0,
        MARGINS.urgent_time,
        Action.LAND,
        "for lack of thrust after {failure}",
        Urgency.LACKS_THRUST,
        warning=_CANNOT_HOVER,
    ),
    _SCANT_THRUST,
    # Near the ground it cannot wait, as the ground's push would soon be taken for thrust.
    _SCANT_THRUST._replace(
        dwell=MARGINS.urgent_time, gate=lambda s: s.nears_ground and not s.suspected
    ),
    Failsafe(
        lambda s: s.overturned and s.driven,
        0,
        Action.LAND,
        "as it has overturned",
        Urgency.OVERTURNED,
    ),
    Failsafe(lambda s: s.failure != "" and not s.can_hover, 0, Action.WARN, _CANNOT_HOVER),
)


class FailsafeTimers:
    """Keeps the time for which each condition of `FAILSAFES` has held."""

    def __init__(self) -> None:
        self._timers = [Hysteresis(row.dwell, row.recovery) for row in FAILSAFES]
        # In a sound flight the status stays the same, and the table need not be read again.
        self._quiet: tuple[FlightStatus, float] | None = None  # and when it was last seen

    def tripped(self, now: float, status: FlightStatus) -> list[Failsafe]:
        """In the order of the table."""
        if self._quiet is not None:
            if status == self._quiet[0]:
                self._quiet = (status, now)
                return []
            for timer in self._timers:
                timer.update(self._quiet[1], False)
        tripped, is_quiet = [], True
        for row, timer in zip(FAILSAFES, self._timers, strict=True):
            holds = row.condition(status)
            has_lasted = timer.update(now, holds) if row.dwell else holds
            is_quiet = is_quiet and not (holds or timer.held)
            if has_lasted and (row.gate is None or row.gate(status)):
                tripped.append(row)
        self._quiet = (status, now) if is_quiet else None
        return tripped
