"""Who flies the vehicle: PX4, or our motor commands. And how a flight under those ends."""

import enum
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from jmls_mpc_ros.onboard.px4.parameters import PX4


class HandoverPhase(enum.Enum):
    """The states of the hand-over."""

    WAITING = "waiting"  # something is missing
    READY = "ready"  # the heartbeat lets the pilot select Offboard
    ENGAGING = "engaging"  # Offboard has been asked for
    ENGAGED = "engaged"
    STOPPING = "stopping"  # on the ground: the motors are stopped, and then it is disarmed
    LEAVING = "leaving"  # a safe mode has been asked for
    RELEASED = "released"  # stays out until engaged by request, or disarmed


class Px4Request(enum.Enum):
    """What PX4 is to be asked for."""

    OFFBOARD = enum.auto()
    SAFE_MODE = enum.auto()
    DISARM = enum.auto()


DISARM = "disarm"
_IN_OFFBOARD = (HandoverPhase.ENGAGED, HandoverPhase.STOPPING, HandoverPhase.LEAVING)


@dataclass(frozen=True)
class Px4Situation:
    """All that the hand-over decides by."""

    heard: bool  # PX4 has reported the next two lately
    armed: bool
    offboard: bool  # in Offboard, with PX4's own controllers off
    missing: Sequence[str] = ()  # why control cannot be taken
    flyable: Collection[str] = ()  # those of `missing` that a flight under way steers out of
    faults: Sequence[str] = ()  # why it cannot be kept
    troubles: Sequence[str] = ()  # why PX4 would do better, with all its rotors
    damaged: bool = False  # a failure is confirmed, which PX4 cannot be told of
    closed: Collection[str] = ()  # the modes that PX4 cannot enter
    down: str = ""  # how it has come to be on the ground
    landed: bool = False  # the controller has seen it sit still with its motors cut
    at_rest: bool = False  # by a fresh and valid estimate
    falling: bool = False  # or it may be


class Handover:
    """The state machine that decides who flies, and what PX4 is asked for.

    Times are in s. It has no way to arm, and asks for Offboard only after `engage`.

    `safe_mode` is the one to hand back in now. `lands` asks the controller to land.
    """

    def __init__(self, safe_mode: str = "hold") -> None:
        self.phase = HandoverPhase.WAITING
        self.reason = ""
        self.safe_mode = self._wanted_mode = safe_mode
        self.sends_motors = self.lands = self.ended_flight = False
        self._damaged = False
        self._refused: set[str] = set()
        self.last_resort: str | None = None  # what the watchdog is to ask for: a mode, or DISARM
        self._may_ask = True
        self._entered = self._requested = self._last_heartbeat = self._moved = -math.inf

    @property
    def sends_heartbeat(self) -> bool:
        return self.phase in (
            HandoverPhase.READY,
            HandoverPhase.ENGAGING,
            HandoverPhase.ENGAGED,
            HandoverPhase.STOPPING,
        )

    @property
    def has_vehicle(self) -> bool:
        return self.phase in _IN_OFFBOARD

    def engage(self, now: float, situation: Px4Situation) -> Sequence[str]:
        """The user asks us to fly. Gives the reasons for a refusal."""
        if self.phase in (HandoverPhase.ENGAGING, HandoverPhase.ENGAGED, HandoverPhase.STOPPING):
            return ()
        if situation.missing:
            return situation.missing
        if situation.offboard and self.phase is not HandoverPhase.READY:
            return ("PX4 is in Offboard already; select another mode first",)
        self._enter(HandoverPhase.ENGAGING, now)
        return ()

    def release(self, now: float, reason: str) -> Sequence[str]:
        """Hand back to PX4, and stay out. Gives the reasons for a refusal."""
        if self.phase is HandoverPhase.STOPPING:
            return ("it is on the ground, and is being disarmed",)
        if self.phase is HandoverPhase.ENGAGED and self._damaged:
            self.lands = True
            return ("a rotor has failed, so it lands here; PX4's mode switch takes it at once",)
        self._enter(
            HandoverPhase.LEAVING if self.has_vehicle else HandoverPhase.RELEASED, now, reason
        )
        return ()

    def stand_aside(self, now: float) -> None:
        """The watchdog has acted. What we last heard of PX4's mode is from before that."""
        if self.has_vehicle or self.phase is HandoverPhase.ENGAGING:
            phase = HandoverPhase.LEAVING if self.has_vehicle else HandoverPhase.RELEASED
            self._enter(phase, now, "the bridge hung, and the watchdog took over")
            self.sends_motors = self._may_ask = False

    def on_refusal(self, now: float) -> None:
        """PX4 has turned down a request for a mode."""
        if self.phase is HandoverPhase.LEAVING and now - self._entered < PX4.leave_time:
            self._refused.add(self.safe_mode)
            self._requested = -math.inf

    def step(self, now: float, situation: Px4Situation) -> Px4Request | None:
        """Call at a steady rate, and whenever PX4 reports its mode."""
        ours = situation.heard and situation.armed and situation.offboard
        self._damaged = situation.damaged
        self.safe_mode = self._gentlest_mode(situation)
        if self.has_vehicle:
            self._step_in_offboard(now, situation, ours)
        elif ours and now - self._last_heartbeat < PX4.heartbeat_lingers:
            self._on_offboard(now, situation)
        else:
            self._step_outside(now, situation)
        # While leaving, fresh commands are still better than motors frozen at the last one.
        flying = self.phase is HandoverPhase.ENGAGED or (
            self.phase is HandoverPhase.LEAVING and self.sends_motors
        )
        self.sends_motors = flying and ours
        if self.sends_heartbeat:
            self._last_heartbeat = now
        if not (ours and situation.at_rest and self.phase is HandoverPhase.STOPPING):
            self._moved = now
        rested = now - self._moved
        self.last_resort = self.safe_mode if self.sends_heartbeat or self.sends_motors else None
        if rested > (0.0 if situation.landed else PX4.rest_time / 2):
            self.last_resort = DISARM  # any mode would start the motors again
        return self._due_request(now)

    def _gentlest_mode(self, situation: Px4Situation) -> str:
        """PX4 takes Land whatever it lacks, from 1.16, and descends. It moves least there, too."""
        wanted = [] if situation.damaged else [self._wanted_mode]
        modes = [mode for mode in wanted if mode not in situation.closed] + ["land", "altitude"]
        return next((mode for mode in modes if mode not in self._refused), "land")

    def _step_in_offboard(self, now: float, situation: Px4Situation, ours: bool) -> None:
        if situation.heard and not ours:
            self.ended_flight = self.phase is HandoverPhase.STOPPING and not situation.armed
            left = "PX4 left Offboard" if situation.armed else "PX4 disarmed"
            self._enter(HandoverPhase.RELEASED, now, self.reason or left)
        elif self.phase is HandoverPhase.STOPPING:
            if situation.falling:
                self._enter(HandoverPhase.ENGAGED, now)
        elif self.phase is HandoverPhase.ENGAGED:
            self._fly(now, situation)

    def _fly(self, now: float, situation: Px4Situation) -> None:
        faults = situation.faults or (() if situation.damaged else situation.troubles)
        if situation.down and not situation.falling:
            self._enter(HandoverPhase.STOPPING, now, situation.down)
        elif faults:
            self._enter(HandoverPhase.LEAVING, now, "; ".join(faults))
        elif situation.troubles:
            self.lands = True

    def _on_offboard(self, now: float, situation: Px4Situation) -> None:
        """Our heartbeat let PX4 in, and nothing else is flying now: take over or hand back."""
        if self.phase is HandoverPhase.RELEASED:
            self._enter(
                HandoverPhase.LEAVING, now, "Offboard was selected after the bridge had let go"
            )
        elif missing := self._still_missing(situation):
            self._enter(HandoverPhase.LEAVING, now, missing)
        else:
            self._enter(HandoverPhase.ENGAGED, now)

    def _step_outside(self, now: float, situation: Px4Situation) -> None:
        if self.phase is HandoverPhase.ENGAGING:
            if missing := self._still_missing(situation):
                self._enter(HandoverPhase.RELEASED, now, missing)
            elif now - self._entered > PX4.engage_time:
                self._enter(
                    HandoverPhase.RELEASED, now, "PX4 did not enter Offboard; see its messages"
                )
        elif self.phase is not HandoverPhase.RELEASED or (situation.heard and not situation.armed):
            # An Offboard that we did not let PX4 into is another program's.
            waiting = situation.missing or situation.offboard
            self._enter(HandoverPhase.WAITING if waiting else HandoverPhase.READY, now)

    def _still_missing(self, situation: Px4Situation) -> str:
        """The place is judged once, when `engage` is accepted: the flight has then begun."""
        judged = situation.flyable if self.phase is HandoverPhase.ENGAGING else ()
        return "; ".join(reason for reason in situation.missing if reason not in judged)

    def _due_request(self, now: float) -> Px4Request | None:
        request = None
        if self.phase is HandoverPhase.ENGAGING:
            request = Px4Request.OFFBOARD
        elif self.phase is HandoverPhase.LEAVING and now - self._entered < PX4.leave_time:
            request = Px4Request.SAFE_MODE if self._may_ask else None
        elif now - self._moved > PX4.rest_time:
            request = Px4Request.DISARM
        if request is None or now - self._requested < PX4.request_period:
            return None
        self._requested = now
        return request

    def _enter(self, phase: HandoverPhase, now: float, reason: str = "") -> None:
        self.phase = phase
        self.reason = reason
        self._entered = self._moved = now
        self._refused.clear()
        self.lands = False
        self._may_ask = True
        # PX4 must have seen the heartbeat before it is asked for Offboard.
        self._requested = now if phase is HandoverPhase.ENGAGING else -math.inf
