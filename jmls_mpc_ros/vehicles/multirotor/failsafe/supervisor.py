"""When a multirotor's motors idle, when its landing begins, and when its flight has ended."""

import math
from functools import partial

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase, joined_notes
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.vehicles.multirotor.control.degraded_model import DegradedModel, Failure
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent import Descent, fast_sink, time_to_land
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import DescentEnvelope
from jmls_mpc_ros.vehicles.multirotor.failsafe.directive import Directive
from jmls_mpc_ros.vehicles.multirotor.failsafe.land_detector import LandDetector, Stage
from jmls_mpc_ros.vehicles.multirotor.failsafe.margins import (
    UPWARD_FORCE,
    SpinPrediction,
    thrust_margin,
)
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import DESCENT, MARGINS
from jmls_mpc_ros.vehicles.multirotor.failsafe.take_off import Standby, TakeOff
from jmls_mpc_ros.vehicles.multirotor.failsafe.triggers import (
    Action,
    Failsafe,
    FailsafeTimers,
    FlightStatus,
    Urgency,
)
from jmls_mpc_ros.vehicles.multirotor.model.airframe import MOTORS
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.model.steady_spin import can_hold_spin
from jmls_mpc_ros.vehicles.multirotor.navigation.navigator import FlightNavigator
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, YAW_RATE, uprightness
from jmls_mpc_ros.vehicles.settings import Settings


class FlightSupervisor:
    """At each step it works out the flight's status, acts on the table of failsafes, and descends.

    The phase only moves on: flying, landing, landed.
    """

    def __init__(
        self, healthy: DegradedModel, settings: Settings, navigator: FlightNavigator
    ) -> None:
        self._airframe, self._settings, self._navigator = healthy.airframe, settings, navigator
        self._hover_thrusts = healthy.hovers[0].trim.thrusts.tolist()
        landing = settings.spec.landing
        self._lands_after_failure = landing is not None and landing.after_failure == "land"
        self._envelope = None if landing is None else DescentEnvelope(settings, landing.ground)
        self._fast_sink = fast_sink(settings.spec.controller.speed_limit)
        self._commanded = True
        self.reset()

    def reset(self) -> None:
        controller = self._settings.spec.controller
        self._detector = LandDetector(self._airframe)
        self._standby = Standby(self._settings.reference.item(HEIGHT))
        self._take_off = TakeOff(self._hover_thrusts, controller.speed_limit)
        self._spin = SpinPrediction(controller.spin_limit or math.inf)
        self._failsafes = FailsafeTimers()
        self._descent: Descent | None = None
        self._phase = Phase.FLYING
        self._cause = ""  # of the landing
        self._note = ""
        self._override: Array | None = None  # the thrusts to give in place of a plan's
        self._urgency = Urgency.NONE
        self._standing_by = self._cannot_brake = self._falling = False
        self._healthy_at = math.inf  # the last time with no confirmed failure, s
        self._suspected_at = -math.inf  # the last time that a failure was only believed, s
        self._blind_for = 0.0  # s

    @property
    def directive(self) -> Directive:
        """As things stand, which between steps includes a call to `land`."""
        envelope, descent = self._envelope, self._descent
        flies = self._phase is Phase.FLYING
        return Directive(
            self._phase,
            self._note,
            self._standing_by,
            self._override,
            None if descent is None else descent.reference,
            self._settings.safe_set if envelope is None or flies else envelope.walls,
            None if envelope is None else envelope.ground,
            0.0 if descent is None else descent.sink,
            self._urgency is not Urgency.NONE and Urgency.LACKS_THRUST in self._urgency,
            self._cannot_brake,
            self._falling,
            self._phase is Phase.LANDING and self._detector.stage >= Stage.CONTACT,
        )

    def narrow_to(self, settings: Settings, height_error: float) -> None:
        """Take these settings' walls, for an estimate whose height may be off by so many m."""
        self._settings = settings
        if self._envelope is not None:
            self._envelope = DescentEnvelope(settings, self._envelope.ground, height_error)
            if self._descent is not None:
                self._descent.take(self._envelope)

    def set_commanded(self, commanded: bool) -> None:
        """Until it is commanded, a vehicle that starts on the ground keeps its motors idle."""
        self._commanded = commanded

    def set_ground(self, height: float) -> None:
        """In place of `landing.ground`, m. A landing that has begun keeps the one that it had."""
        envelope = self._envelope
        if envelope is not None and self._phase is Phase.FLYING and height != envelope.ground:
            self._envelope = DescentEnvelope(self._settings, height, envelope.height_error)

    def land(self, cause: str = "as asked") -> None:
        if self._envelope is None:
            problem = "is missing, so the vehicle cannot land; add the section"
            raise ScenarioError(problem, "landing")
        if self._phase is Phase.FLYING:
            self._phase, self._cause = Phase.LANDING, cause
            self._detector.forget_rest()  # only the touchdown's own cut may prove the ground

    def lose_sight(self) -> None:
        """A step has no usable estimate. Ones that come in bursts must still end a landing."""
        self._blind_for += self._settings.spec.model.dt
        if self._blind_for >= MARGINS.longest_gap:
            self._detector.skip_gap()
            # A cut that is still on trial ends, as a fall would go unseen.
            on_trial = self._descent is not None or self._take_off.has_trouble
            if on_trial and self._phase is not Phase.LANDED:
                self._override = None

    def observe(
        self,
        now: float,
        state: Array,
        belief: list[float],
        reference: Array,
        model: DegradedModel,
        failure: Failure,
        drag_rate: float,
    ) -> Directive:
        """Take in a step's estimate, and the last reference that was tracked, in the world.

        `drag_rate` is the drag in yaw that is not in the estimate's torque, in 1/s.
        """
        self._blind_for = 0.0
        if self._phase is Phase.LANDED:
            return self.directive
        mode = belief.index(max(belief))
        hover, values = model.hovers[mode], state.tolist()
        lift = uprightness(values) * float(hover.lift.dot(state[MOTORS]))
        self._detector.update(now, values, self._ground_height(), lift)

        holds = partial(_holds_spin, model, mode, values[UPWARD_FORCE:], drag_rate)
        spin = self._spin.update(now, values[YAW_RATE], holds, self._time_to_get_down(values))
        status = self._status(now, values, reference.item(HEIGHT), hover, mode, failure.name, spin)
        self._act_on(self._failsafes.tripped(now, status), status)
        self._judge_braking(now, status, mode > 0 or failure.beyond_modes)
        if self._phase is Phase.LANDING and self._override is None:
            self._descend(now, state, hover, lift, status)
        return self.directive

    def _ground_height(self) -> float:
        """The highest that it is expected at, m; minus infinity with no landing section."""
        if self._descent is not None:
            return self._descent.ground
        return -math.inf if self._envelope is None else self._envelope.highest_ground

    def _status(
        self,
        now: float,
        values: list[float],
        goal: float,
        hover: Hover,
        mode: int,
        failure: str,
        predicted_spin: float,
    ) -> FlightStatus:
        detector, take_off = self._detector, self._take_off
        has_ground, landing = self._envelope is not None, self._phase is Phase.LANDING
        self._standing_by = self._standby.update(values, detector, has_ground, self._commanded)
        if not self._standing_by:
            cut = self._override is not None
            take_off.update(now, values, detector, has_ground, None if landing else goal, cut)
        if mode and not failure:
            self._suspected_at = now
        may_be_down = detector.is_near or not has_ground
        lies_tipped = detector.is_tipped and detector.stage is Stage.LANDED
        is_let_down = self._descent is not None and self._descent.is_let_down
        soon = values[HEIGHT] + DESCENT.response_time * min(values[CLIMB], 0.0)
        return FlightStatus(
            landing=landing,
            driven=take_off.was_driven,
            standing_by=self._standing_by,
            stuck=take_off.is_stuck,
            tipped=take_off.has_tipped,
            nears_ground=detector.is_near_at(soon, self._ground_height()),
            landed=detector.stage is Stage.LANDED or is_let_down,
            falling=detector.is_falling,
            overturned=detector.is_overturned,
            overturned_on_ground=lies_tipped or (detector.is_overturned and may_be_down),
            failure=failure,
            suspected=not failure and now < self._suspected_at + MARGINS.suspicion_time,
            lands_after_failure=self._lands_after_failure,
            can_hover=hover.can_hover,
            thrust_margin=thrust_margin(values, hover, self._airframe.weight, bool(failure)),
            predicted_spin=predicted_spin,
            spin_limit=self._spin.limit,
        )

    def _time_to_get_down(self, values: list[float]) -> float:
        """In s. Among obstacles, a spin that may need a landing has the site found beforehand."""
        if self._envelope is None:
            return MARGINS.warning_time
        ground, navigator = self._envelope.ground, self._navigator
        looms = self._phase is Phase.FLYING and self._spin.is_notable(values[YAW_RATE])
        navigator.rehearse_landing(ground if looms else None)
        return time_to_land(values[HEIGHT], ground, self._fast_sink, navigator.prospect(values))

    def _act_on(self, tripped: list[Failsafe], status: FlightStatus) -> None:
        # In a landing a lack of thrust is for good, as the ground's push would seem to be thrust.
        self._urgency = self._urgency & Urgency.LACKS_THRUST if status.landing else Urgency.NONE
        self._note, self._override = "", None
        if not tripped:
            return
        for failsafe in tripped:
            self._urgency |= failsafe.urgency
        names = {"failure": status.failure, "limit": status.spin_limit, "cause": self._cause}
        first = tripped[0]
        if first.action in (Action.END, Action.IDLE):
            self._note, self._override = first.reason.format(**names), self._airframe.idle
            if first.action is Action.END:
                self._phase = Phase.LANDED
        elif first.action is Action.WARN:
            self._note = first.reason.format(**names)
        elif self._envelope is None:
            self._note = first.warning.format(**names)
        else:
            self.land(first.reason.format(**names))

    def _judge_braking(self, now: float, status: FlightStatus, has_lost_thrust: bool) -> None:
        """Whether the plan must put its attitude before its speed limit and the walls' rate."""
        if not status.failure or self._healthy_at > now:
            self._healthy_at = now
        self._cannot_brake = has_lost_thrust and status.thrust_margin < MARGINS.braking_thrust
        self._falling = self._cannot_brake and (
            self._phase is not Phase.FLYING
            or now <= self._healthy_at + MARGINS.drop_time
            or Urgency.LACKS_THRUST in self._urgency
        )

    def _descend(
        self, now: float, state: Array, hover: Hover, lift: float, status: FlightStatus
    ) -> None:
        assert self._envelope is not None
        if self._descent is None:
            self._descent = Descent(self._airframe, self._envelope, self._fast_sink, state)
        descent = self._descent
        if Urgency.SPINS_UP in self._urgency:
            descent.hurry()
        patience = DESCENT.site_patience if status.failure else math.inf
        clearing = self._navigator.clearing(state, 0.0 if self._urgency else patience)
        if clearing is not None:
            descent.keep_to(clearing)
        self._override = descent.step(now, state, self._detector, hover, lift)
        if descent.is_let_down:
            self._cause += ", by the time alone, as the estimate of height is frozen"
        self._note = joined_notes(f"landing {self._cause}", descent.trouble(state, self._detector))


def _holds_spin(
    model: DegradedModel, mode: int, disturbance: list[float], drag_rate: float, spin: float
) -> bool:
    """A mode that flies by a spin has a steady one within the limit, if it can hover at all."""
    hover = model.hovers[mode]
    if hover.spins:
        return hover.can_hover
    return can_hold_spin(model.airframe, mode, spin, disturbance, drag_rate)
