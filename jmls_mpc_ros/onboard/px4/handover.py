"""Who flies the vehicle: PX4, or our motor commands."""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass

_REPEAT = 0.1  # s between requests, as the link may lose one
_ENGAGE_TIME = 1.0  # s
# After this PX4's own time-out takes over. A later request could undo what the pilot chose.
_LEAVE_TIME = 0.5  # s
# PX4 accepts Offboard for COM_OF_LOSS_T after the last heartbeat. This is well over its default.
_HEARTBEAT_LINGERS = 5.0  # s


class Phase(enum.Enum):
    WAITING = "waiting"  # something is missing
    READY = "ready"  # the heartbeat lets the pilot select Offboard
    ENGAGING = "engaging"  # Offboard has been asked for
    ENGAGED = "engaged"
    LEAVING = "leaving"  # the safe mode has been asked for
    RELEASED = "released"  # stays out until engaged by request, or disarmed


class Request(enum.Enum):
    OFFBOARD = enum.auto()
    SAFE_MODE = enum.auto()


@dataclass(frozen=True)
class Situation:
    heard: bool  # PX4 has reported the next two lately
    armed: bool
    offboard: bool  # in Offboard, with PX4's own controllers off
    missing: Sequence[str] = ()  # why control cannot be taken
    faults: Sequence[str] = ()  # why it cannot be kept


class Handover:
    """Times are in s. It has no way to arm, and asks for Offboard only after `engage`."""

    def __init__(self) -> None:
        self.phase, self.reason = Phase.WAITING, ""
        self.sends_motors = False
        self._entered = self._requested = self._last_heartbeat = -math.inf

    @property
    def sends_heartbeat(self) -> bool:
        return self.phase in (Phase.READY, Phase.ENGAGING, Phase.ENGAGED)

    def engage(self, now: float, situation: Situation) -> Sequence[str]:
        """The user asks us to fly. Gives the reasons for a refusal."""
        if self.phase in (Phase.ENGAGING, Phase.ENGAGED):
            return ()
        if situation.missing:
            return situation.missing
        if situation.offboard and self.phase is not Phase.READY:
            return ("PX4 is in Offboard already; select another mode first",)
        self._enter(Phase.ENGAGING, now)
        return ()

    def release(self, now: float, reason: str) -> None:
        """Hand back to PX4, and stay out."""
        if self.phase in (Phase.ENGAGED, Phase.LEAVING):
            self._enter(Phase.LEAVING, now, reason)
        else:
            self._enter(Phase.RELEASED, now, reason)

    def step(self, now: float, situation: Situation) -> Request | None:
        """Call at a steady rate, and whenever PX4 reports its mode."""
        ours = situation.heard and situation.armed and situation.offboard
        if self.phase in (Phase.ENGAGED, Phase.LEAVING):
            self._step_in_offboard(now, situation, ours)
        elif ours and now - self._last_heartbeat < _HEARTBEAT_LINGERS:
            self._on_offboard(now, situation)
        else:
            self._step_outside(now, situation)
        # While leaving, fresh commands are still better than motors frozen at the last one.
        flying = self.phase is Phase.ENGAGED or (self.phase is Phase.LEAVING and self.sends_motors)
        self.sends_motors = flying and ours
        if self.sends_heartbeat:
            self._last_heartbeat = now
        return self._due_request(now)

    def _step_in_offboard(self, now: float, situation: Situation, ours: bool) -> None:
        if situation.heard and not ours:
            left = "PX4 left Offboard" if situation.armed else "PX4 disarmed"
            self._enter(Phase.RELEASED, now, self.reason or left)
        elif self.phase is Phase.ENGAGED and situation.faults:
            self._enter(Phase.LEAVING, now, "; ".join(situation.faults))

    def _on_offboard(self, now: float, situation: Situation) -> None:
        """Our heartbeat let PX4 in, and nothing else is flying now: take over or hand back."""
        if self.phase is Phase.RELEASED:
            self._enter(Phase.LEAVING, now, "Offboard was selected after the bridge had let go")
        elif situation.missing:
            self._enter(Phase.LEAVING, now, "; ".join(situation.missing))
        else:
            self._enter(Phase.ENGAGED, now)

    def _step_outside(self, now: float, situation: Situation) -> None:
        if self.phase is Phase.ENGAGING:
            if situation.missing:
                self._enter(Phase.RELEASED, now, "; ".join(situation.missing))
            elif now - self._entered > _ENGAGE_TIME:
                self._enter(Phase.RELEASED, now, "PX4 did not enter Offboard; see its messages")
        elif self.phase is not Phase.RELEASED or (situation.heard and not situation.armed):
            # An Offboard that we did not let PX4 into is another program's.
            waiting = situation.missing or situation.offboard
            self._enter(Phase.WAITING if waiting else Phase.READY, now)

    def _due_request(self, now: float) -> Request | None:
        request = None
        if self.phase is Phase.ENGAGING:
            request = Request.OFFBOARD
        elif self.phase is Phase.LEAVING and now - self._entered < _LEAVE_TIME:
            request = Request.SAFE_MODE
        if request is None or now - self._requested < _REPEAT:
            return None
        self._requested = now
        return request

    def _enter(self, phase: Phase, now: float, reason: str = "") -> None:
        self.phase, self.reason, self._entered = phase, reason, now
        # PX4 must have seen the heartbeat before it is asked for Offboard.
        self._requested = now if phase is Phase.ENGAGING else -math.inf
