"""When a multirotor lands."""

import math
from functools import partial

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase, joined_notes
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.vehicles.multirotor.control.degraded_model import DegradedModel, Failure
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent import Descent, fast_sink, time_to_land
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import GROUND_ERROR, DescentEnvelope
from jmls_mpc_ros.vehicles.multirotor.failsafe.directive import Directive
from jmls_mpc_ros.vehicles.multirotor.failsafe.lift_watch import LiftWatch
from jmls_mpc_ros.vehicles.multirotor.failsafe.overturn import OverturnWatch
from jmls_mpc_ros.vehicles.multirotor.failsafe.spin_watch import SpinWatch
from jmls_mpc_ros.vehicles.multirotor.failsafe.take_off import LiftOffWatch, Standby
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.navigation.navigator import FlightNavigator
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT
from jmls_mpc_ros.vehicles.settings import Settings

_WARNING_TIME = 10.0  # s ahead that a spin is warned of, when there is no landing to make
_DROP_TIME = 2.0  # s after a failure, by which a vehicle that can hold has stopped its drop
_GLANCE = 0.1  # s without an estimate that the evidence of a touchdown or an overturn outlasts
_PATIENCE = 10.0  # s that a damaged vehicle waits to be steered to a clear floor


class FlightSupervisor:
    """Decides when the motors idle, when a landing begins, and when it has ended."""

    def __init__(
        self, healthy: DegradedModel, settings: Settings, navigator: FlightNavigator
    ) -> None:
        controller, self._navigator = settings.spec.controller, navigator
        self._settings, self._landing = settings, settings.spec.landing
        self._spin = SpinWatch(controller.spin_limit or math.inf)
        self.ground = None if self._landing is None else self._landing.ground
        self._lift = LiftWatch(healthy.airframe.weight)
        self._overturn, self._hover_thrusts = OverturnWatch(), healthy.hovers[0].trim.thrusts
        self._way_down = None if self.ground is None else DescentEnvelope(settings, self.ground)
        self._fast = fast_sink(controller.speed_limit)
        self._commanded = True
        self.reset()

    def reset(self) -> None:
        self.phase, self.note = Phase.FLYING, ""
        self.reference: Array | None = None
        self.input: Array | None = None
        self.walls, self.sink = self._settings.safe_set, 0.0
        self._reason, self._well_at = "", math.inf
        self.may_fall = self.drops = False
        self._blind_for = 0.0
        self._descent: Descent | None = None
        self._spin.reset()
        self._sinks = self._short_of_thrust = False
        self._lift.reset()
        self._overturn.reset()
        speed_limit = self._settings.spec.controller.speed_limit
        self._lift_off, self._standby = LiftOffWatch(self._hover_thrusts, speed_limit), Standby()
        self.standing_by = False

    @property
    def directive(self) -> Directive:
        """As things stand, which between steps includes a call to `land`."""
        return Directive(
            self.phase,
            self.note,
            self.standing_by,
            self.input,
            self.reference,
            self.walls,
            self.ground,
            self.sink,
            self._sinks,
            self.may_fall,
            self.drops,
        )

    def narrow_to(self, settings: Settings, height_error: float) -> None:
        self._settings, self.walls = settings, settings.safe_set
        if self.ground is not None:
            self._way_down = DescentEnvelope(settings, self.ground, height_error)
            if self.phase is not Phase.FLYING:
                self.walls = self._way_down.walls
            if self._descent is not None:
                self._descent.take(self._way_down)

    def set_commanded(self, commanded: bool) -> None:
        self._commanded = commanded

    def set_ground(self, height: float) -> None:
        """A landing that has begun keeps the ground that it had."""
        if self._way_down is not None and self.phase is Phase.FLYING and height != self.ground:
            self.ground = height
            self._way_down = DescentEnvelope(self._settings, height, self._way_down.height_error)

    def land(self) -> None:
        if self._landing is None:
            raise ScenarioError(
                "is missing, so the vehicle cannot land; add the section", "landing"
            )
        if self.phase is Phase.FLYING:
            self._begin("as asked")

    def lose_sight(self) -> None:
        """Estimates that come in bursts are stale between them, and must still end a landing."""
        self._blind_for += self._settings.spec.model.dt
        if self._blind_for < _GLANCE:
            return
        self._overturn.reset()
        if self._descent is not None and self.phase is Phase.LANDING:
            self._descent.touchdown.doubt()
            self.input = None

    def observe(
        self,
        now: float,
        state: Array,
        belief: list[float],
        reference: Array,
        model: DegradedModel,
        failure: Failure,
    ) -> Directive:
        """Take in a step's estimate, and the last reference that was tracked, in the world."""
        self._blind_for = 0.0
        if self.phase is Phase.LANDED:
            return self.directive
        overturned = self._overturn.has_overturned(now, state)
        self.note = self._reason_to_idle(now, state, reference.item(HEIGHT), overturned)
        self.input = model.airframe.idle if self.note else None
        if not self.note:
            self._fly(now, state, belief, overturned, model, failure)
        return self.directive

    def _reason_to_idle(self, now: float, state: Array, goal: float, overturned: bool) -> str:
        """Why a vehicle that is on the ground, and has not landed there, must not push."""
        flying, lift_off = self.phase is Phase.FLYING, self._lift_off
        own_goal = self._settings.reference.item(HEIGHT)
        if self._commanded:
            self._standby.end()
        self.standing_by = self._standby.waits(now, state, self.ground, own_goal)
        if self.standing_by:
            self.phase = Phase.FLYING if flying else Phase.LANDED
            return "it stands on the ground" + (", and waits for a goal" if flying else "")
        lift_off.observe(now, state, goal if flying else None, self.ground)
        if lift_off.has_overturned or (overturned and self._may_be_down(state)):
            # One that has never been driven may only be in somebody's hands.
            if lift_off.was_driven or not flying:
                self.phase = Phase.LANDED
            return "it has overturned, and its motors are cut"
        if lift_off.cuts_motors:
            self.phase = Phase.LANDED if lift_off.has_failed else self.phase
            return "it cannot lift off, and its motors are cut; check its load and every rotor"
        return ""

    def _may_be_down(self, state: Array) -> bool:
        if self._descent is not None:
            return self._descent.touchdown.may_be_down(state)
        return self.ground is None or state.item(HEIGHT) < self.ground + 2 * GROUND_ERROR

    def _fly(
        self,
        now: float,
        state: Array,
        belief: list[float],
        overturned: bool,
        model: DegradedModel,
        failure: Failure,
    ) -> None:
        mode = belief.index(max(belief))
        hover, trims = model.hovers[mode], model.targets.trim_solver
        trim_solver = partial(trims, mode)
        too_fast = self._spin.passes_limit(now, state, trim_solver, self._notice(state))
        if self.phase is Phase.FLYING or not self._sinks:  # the ground would seem to give lift
            damaged = bool(failure.name)
            self._sinks = self._lift.falls_short(
                now, state, hover, trim_solver, damaged, mode > 0, self.ground
            )
        self.may_fall = (bool(mode) or failure.beyond_modes) and self._lift.cannot_brake(
            state, hover
        )
        if self.phase is Phase.FLYING:
            self._watch(hover, too_fast, overturned, failure.name)
        self._well_at = now if not failure.name or self._well_at > now else self._well_at
        holds = self.phase is Phase.FLYING and now > self._well_at + _DROP_TIME and not self._sinks
        self.drops = self.may_fall and not holds
        if self.phase is Phase.LANDING:
            self._descend(now, state, model.airframe, hover, too_fast, overturned, failure.name)

    def _notice(self, state: Array) -> float:
        """How long before a spin passes its limit it must act, s."""
        if self.ground is None:
            return _WARNING_TIME
        ground, navigator = self.ground, self._navigator
        looms = self.phase is Phase.FLYING and self._spin.is_notable(state)
        navigator.rehearse_landing(ground if looms else None)
        return time_to_land(state[HEIGHT], ground, self._fast, navigator.prospect(state))

    def _watch(self, hover: Hover, too_fast: bool, overturned: bool, failure: str) -> None:
        landing, self.note = self._landing, ""
        if landing is not None and failure and landing.after_failure == "land":
            self._begin(f"after {failure}")
        elif landing is not None and too_fast:
            self._begin(f"for a spin that was set to pass {self._spin.limit:g} rad/s")
        elif landing is not None and self._sinks:
            self._begin("for lack of thrust" + f" after {failure}" * bool(failure))
        elif landing is not None and overturned and self._lift_off.was_driven:
            self._begin("as it has overturned")
        elif self._sinks and not failure:
            self.note = "it has next to no thrust to spare"
        elif self._sinks or (failure and not hover.holds_attitude):
            self.note = f"it cannot hover in {failure}"
        elif too_fast:
            self.note = (
                f"the spin is set to pass {self._spin.limit:g} rad/s, which the sensors cannot "
                "follow, and the scenario has no landing section"
            )

    def _begin(self, reason: str) -> None:
        assert self._way_down is not None
        self.phase, self.walls, self._reason = Phase.LANDING, self._way_down.walls, reason

    def _descend(
        self,
        now: float,
        state: Array,
        airframe: Airframe,
        hover: Hover,
        too_fast: bool,
        overturned: bool,
        failure: str,
    ) -> None:
        assert self._way_down is not None
        self._descent = descent = self._descent or Descent(
            airframe, self._way_down, self._fast, now, state
        )
        if self._sinks or (self.may_fall and failure):
            self._short_of_thrust = True  # for good, as the ground's push would seem to be thrust
        if too_fast:
            descent.hurry()
        patience = _PATIENCE if failure else math.inf
        if too_fast or overturned or self._sinks:
            patience = 0.0
        if (clearing := self._navigator.clearing(state, patience)) is not None:
            descent.keep_to(clearing)
        self.input = descent.step(now, state, hover, self._short_of_thrust)
        self.reference, self.sink = descent.reference, descent.sink
        if descent.touchdown.landed:
            self.phase, self.note = Phase.LANDED, f"landed {self._reason}"
        else:
            self.note = joined_notes(f"landing {self._reason}", descent.trouble(state))
