"""An IMM of extended Kalman filters over what may be happening, which learns its vehicle."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array, magnitude
from jmls_mpc_ros.core.imm import make_imm
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.core.tracker import Advice, Estimate, Tracker, with_health
from jmls_mpc_ros.vehicles.multirotor.estimation.advice import advice_on
from jmls_mpc_ros.vehicles.multirotor.estimation.confirmed_health import Reading
from jmls_mpc_ros.vehicles.multirotor.estimation.delay_line import LONGEST_DELAY, DelayLine, Sample
from jmls_mpc_ros.vehicles.multirotor.estimation.delay_search import CALM, DelaySearch
from jmls_mpc_ros.vehicles.multirotor.estimation.fault_decision import FaultDecision
from jmls_mpc_ros.vehicles.multirotor.estimation.glr_detector import GlrDetector
from jmls_mpc_ros.vehicles.multirotor.estimation.ground_contact import GroundContact
from jmls_mpc_ros.vehicles.multirotor.estimation.hypotheses import Hypotheses
from jmls_mpc_ros.vehicles.multirotor.estimation.innovation_gate import JOLT, InnovationGate
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    DELAY,
    HEALTH,
    KEPT,
    MOVING,
    QUIET,
    SUSPECTS,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.odometry_guard import OdometryGuard
from jmls_mpc_ros.vehicles.multirotor.estimation.parameter_leakage import ParameterLeakage
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Prediction
from jmls_mpc_ros.vehicles.multirotor.estimation.report import Reporter
from jmls_mpc_ros.vehicles.multirotor.estimation.residual_window import Step
from jmls_mpc_ros.vehicles.multirotor.estimation.sensor_noise import SensorNoise
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.schema import MultirotorModel
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, CLIMB, RATES, RIGID_BODY, VELOCITY
from jmls_mpc_ros.vehicles.settings import Settings, prior_of

_LONGEST_STEP = 0.25  # s; the model cannot bridge a longer gap
# Advice takes so many s of calm flight, at this health or more.
_LEARNING_TIME, _WELL = 2.0, 0.85
_STILL_CHANGING = 0.3  # the odds of that, of a rotor whose change is proven
_IGNORED = 1e8  # the variance of a value that is left out
_ROUNDING = 1e-6  # N, of a mean of commands
_PRESUMED = 0.05  # the deviation of a health that the initial belief gives


class MultirotorTracker(Tracker):
    def __init__(
        self,
        airframe: Airframe,
        system: JumpLinearSystem,
        model: MultirotorModel,
        settings: Settings,
        hover_thrusts: Array,
    ) -> None:
        self._airframe, self._names, self._settings = airframe, system.mode_names, settings
        self._hover_thrusts = hover_thrusts
        self._gate, landing = settings.spec.estimator.outlier_gate, settings.spec.landing
        self._hypotheses = hypotheses = Hypotheses(airframe, settings, model.failures.rate)
        self._imm = make_imm(hypotheses.count, hypotheses.size, RIGID_BODY)
        self._prediction = Prediction(airframe, hover_thrusts)
        self._sensors, self._screen = (
            SensorNoise(settings.measurement_noise),
            InnovationGate(airframe),
        )
        self._verdicts = FaultDecision(airframe.effectiveness, settings.initial_belief)
        self._reporter = Reporter(airframe, self._prediction, hover_thrusts)
        self._contact = GroundContact(airframe, -math.inf if landing is None else landing.ground)
        self._line, self._search = DelayLine(), DelaySearch(airframe, model.latency, model.dt)
        self._guard = OdometryGuard(settings.measurement_noise.diagonal(), airframe.gravity)
        self._tether = ParameterLeakage(airframe.rotor_count)
        rate = model.failures.rate
        self._hindsight = GlrDetector(airframe, self._prediction, hypotheses.noise, rate)
        self._commanded_for, self._flown, self._model = 0.0, 0.0, model
        self._in_free_air: tuple[Array, Array] | None = None  # `_latest`, when last healthy
        self._latest: tuple[Array, Array] | None = None  # the filter's state and covariance
        self._jumped = self._has_started = False
        self._verdict: tuple[Array, Array, int, Array]  # belief, likely health, mode and health

    def expect_jump(self) -> None:
        self._jumped = True

    def set_ground(self, height: float) -> None:
        self._contact.set_ground(height)

    def advice(self) -> list[Advice]:
        calm = self._in_free_air if self._flown >= _LEARNING_TIME else None
        return advice_on(self._model, self._airframe, calm, self._sensors)

    def update(self, measurement: Array, command: Array | None, dt: float) -> Estimate:
        line, contact = self._line, self._contact
        measurement = measurement.copy()  # it is kept
        # Until the motors first start, something else holds the vehicle up, as with no command.
        if command is not None and not self._has_started:
            self._has_started = bool((command > self._airframe.idle + _ROUNDING).any())
            command = command if self._has_started else None
        self._guard.observe(measurement, dt, self._jumped)
        self.refusal, self.is_undecided = self._guard.refusal, self._guard.is_undecided
        line.add(measurement, command, dt, self._jumped)
        self._search.add(measurement, command, dt)
        self._jumped = False
        while (sample := line.take()) is not None:
            self._digest(sample)
        assert self._latest is not None
        (state, covariance), (belief, likely, mode, health) = self._latest, self._verdict
        state = self._reporter.calmed(state, dt)
        reported = self._reporter.state(
            state, likely, belief, line.since() * (not contact.touching)
        )
        reported = with_health(contact.reported(reported), health)
        covariance = self._reporter.covariance(state, covariance)
        return Estimate(reported, belief, covariance, self._names[mode], health)

    def _digest(self, sample: Sample) -> None:
        (measurement, dt, jumped, acting, _), contact = sample, self._contact
        frozen = contact.frozen(measurement, dt)
        frozen += self._screen.frozen(measurement.tolist(), dt, contact.resting)
        self.frozen = bool(frozen) or self._screen.stuck
        known = acting is not None and not contact.touching and not self._screen.stuck
        step = None
        if self._latest is None:
            self._start(measurement)
        elif jumped or dt > _LONGEST_STEP:
            self._anchor(measurement)
        else:
            change = self._predict(sample, known)
            if known:
                self._sensors.observe(None if RATES.start in frozen else measurement, change)
                if self._search.trouble > CALM:
                    self._sensors.look_for_vibration()
            else:
                self._sensors.interrupt()
            ignored = self._correct(measurement, frozen, known, dt)
            if known and not contact.near:
                noise, motors = self._sensors.variances.copy(), self._prediction.motors.copy()
                step = Step(dt, measurement, ignored, noise, motors, sample.delay, change)
        self._conclude(measurement, dt * known, dt, step)

    def _start(self, measurement: Array) -> None:
        imm, hypotheses, prior = self._imm, self._hypotheses, prior_of(self._settings)
        state, covariance = hypotheses.start(*(prior or (measurement, self._sensors.covariance)))
        belief, shares = self._settings.initial_belief, self._airframe.effectiveness
        odds = hypotheses.unsettled() * belief[0]
        odds[SUSPECTS] = belief @ (shares < 1)
        if belief[0] < 1:
            state[KEPT] = belief[1:] @ shares[1:].min(axis=1) / belief[1:].sum()
            covariance[KEPT, KEPT] = _PRESUMED**2
        imm.restart(state, covariance, odds)
        if prior is not None:
            imm.correct(
                self._innovations(measurement), None, self._sensors.covariance, self._gate, False
            )

    def _anchor(self, measurement: Array) -> None:
        """Take the measured state, and keep what is learnt."""
        assert self._latest is not None
        state, covariance = (part.copy() for part in self._latest)
        state[:RIGID_BODY], covariance[:RIGID_BODY], covariance[:, :RIGID_BODY] = measurement, 0, 0
        covariance[:RIGID_BODY, :RIGID_BODY] = self._sensors.covariance
        odds = self._imm.belief.copy()
        self._imm.restart(
            state, covariance, odds if odds.min() >= 0 else self._hypotheses.unsettled()
        )
        self._sensors.interrupt()
        self._hindsight.forget()

    def _predict(self, sample: Sample, known: bool) -> Array:
        """Gives the change that it expects of the measurement."""
        imm, hypotheses, dt = self._imm, self._hypotheses, sample.dt
        if known:
            hypotheses.learning_for(self._commanded_for, self._verdicts.fading)
            self._commanded_for += dt
            near, proof = self._contact.near, self._verdicts.proof
            imm.mix(hypotheses.transition(dt, near, proof.may_pass, proof.opinion.suspected))
        else:
            imm.restart(*imm.combined(), imm.belief.copy())
        thrusts = self._hover_thrusts if sample.acting is None else sample.acting
        noise = hypotheses.noise if known else hypotheses.blind_noise
        predicted = self._prediction.step(
            imm.belief, imm.states, thrusts, dt, noise, sample.delay, known
        )
        if known and imm.belief.item(QUIET) > 1 - CALM and self._latest is not None:
            self._tether.pull(predicted.states, *self._latest, dt)
        self._contact.constrain(predicted, imm.states, dt)
        change = imm.belief.dot(predicted.states - imm.states)[:RIGID_BODY]
        imm.predict_first(*predicted)
        return np.asarray(change)

    def _innovations(self, measurement: Array) -> Array:
        innovations = measurement - self._imm.states[:, :RIGID_BODY]
        if magnitude(innovations) >= math.pi:  # or else no angle needs wrapping
            innovations[:, ANGLES] = (innovations[:, ANGLES] + math.pi) % (2 * math.pi) - math.pi
        return innovations

    def _correct(self, measurement: Array, ignored: list[int], known: bool, dt: float) -> list[int]:
        """Gives all the values that it left out."""
        assert self._latest is not None
        imm, noise, innovations = (
            self._imm,
            self._sensors.covariance,
            self._innovations(measurement),
        )
        if ignored:
            innovations[:, ignored] = 0.0
        innovation = imm.belief.dot(innovations)
        variances = self._sensors.variances + self._latest[1].diagonal()[:RIGID_BODY]
        climb = innovation.item(CLIMB) / math.sqrt(variances.item(CLIMB))
        self._verdicts.proof.feel_lift(climb, dt)
        if (wild := self._screen.wild(innovation, variances, known)) is not None:
            self.outliers += bool(wild.glitches)
            ignored = ignored + wild.glitches + wild.jumps
            if wild.jumps:
                self._follow(wild.jumps, innovation, variances)
                self._hindsight.forget()
        pushed = known and not ignored and not self._contact.near
        if pushed and self._screen.jolted(innovation, variances, dt):
            # Only a shifting load would explain it, and would then take up a failure as well.
            unsure = np.full(RIGID_BODY, (JOLT * dt) ** 2)
            self._follow(list(range(RIGID_BODY)[VELOCITY]), np.zeros(RIGID_BODY), unsure)
        if ignored:
            innovations[:, ignored], noise = 0.0, noise.copy()
            noise[ignored, ignored] = _IGNORED
        try:
            self.outliers += not imm.correct(innovations, None, noise, self._gate, known)
        except np.linalg.LinAlgError:
            self._anchor(measurement)
        return ignored

    def _follow(self, values: list[int], innovation: Array, variances: Array) -> None:
        """These have jumped, which says nothing of any other state."""
        imm, noise = self._imm, np.zeros((1, MOVING, MOVING))
        states, size = imm.states.copy(), self._hypotheses.size
        states[:, values] += innovation[values]
        noise[0, values, values] = variances[values]
        imm.predict_first(states, np.eye(MOVING, size)[None], noise, np.zeros((1, size - MOVING)))

    def _conclude(self, measurement: Array, evidence: float, dt: float, step: Step | None) -> None:
        """`evidence` is the time that tells of the rotors, and a `step` is one in free air."""
        imm, contact, verdicts = self._imm, self._contact, self._verdicts
        state, covariance = imm.combined()
        if not magnitude(state) < 1e50:
            self._anchor(measurement)
            state, covariance = imm.combined()
        (odds, kept), was_trusted = self._suspects(), contact.trusted
        contact.observe(state, covariance, self._prediction.motors, sum(odds), dt)
        unrest = 1 - imm.belief.item(QUIET)
        cut_short = contact.touching and was_trusted and state[KEPT] < 0.5
        verdicts.proof.follow_delay(state.item(DELAY), dt)
        hindsight, found = self._hindsight, None
        if step is None:
            hindsight.forget()
        else:
            usable = unrest < CALM or unrest - verdicts.idle_suspicion(odds, kept) < CALM
            known = verdicts.health.values
            found = hindsight.review(step, state, covariance, unrest, usable, known)
        verdicts.proof.opinion = hindsight.opinion
        rotor = verdicts.proven(odds, kept, evidence, cut_short)
        restarted = True
        if found is not None:
            rotors, state, covariance, failed = found
            self._settle(state, covariance, rotors[0])
            verdicts.overrule(rotors, state.item(KEPT), failed)
        elif rotor is not None and (contact.trusted or cut_short):
            state[KEPT] = kept[rotor]  # the other hypotheses have only its prior
            self._settle(state, covariance, rotor)
            if cut_short:
                verdicts.health.vouch_for(rotor)
        elif contact.touching:
            state[HEALTH] = self._verdict[-1]  # the first of the ground's push has spoilt it
            imm.restart(state, covariance, self._hypotheses.unsettled())
        elif (delay := self._search.better_than(self._line.delay, unrest, evidence)) is not None:
            state, covariance = self._relearn(state, covariance, delay)
        else:
            restarted = False
        if restarted:
            self._tether.release()
            odds, kept = self._suspects()
        self._latest = state, covariance
        self._line.delay = min(max(state.item(DELAY), -self._model.latency), LONGEST_DELAY)

        odds, health = odds if contact.trusted else [0.0] * len(odds), state[HEALTH].tolist()
        belief = verdicts.belief(odds, kept, health)
        likely = [h + p * (k - h) for h, p, k in zip(health, odds, kept, strict=True)]
        verdicts.health.add_shortfalls(likely, dt)
        reading = Reading(health, odds, kept)
        mode, confirmed = verdicts.confirmed(belief, reading, covariance.diagonal()[HEALTH], dt)
        calm = max(unrest, self._search.trouble) < CALM
        if evidence and calm and min(health) > _WELL and not contact.near:
            self._flown, self._in_free_air = self._flown + evidence, self._latest
        self._verdict = belief, np.array(likely), mode, confirmed

    def _suspects(self) -> tuple[list[float], list[float]]:
        """For each rotor, the odds that it is changing, and its health if so."""
        return self._imm.belief.tolist()[SUSPECTS], self._imm.states[SUSPECTS, KEPT].tolist()

    def _relearn(self, state: Array, covariance: Array, delay: float) -> tuple[Array, Array]:
        """All that was learnt under the wrong delay is void, but for the proven health."""
        hypotheses, body = self._hypotheses, slice(RIGID_BODY)
        state, covariance = hypotheses.start(state[body], covariance[body, body])
        state[DELAY], state[HEALTH] = delay, self._verdict[-1]
        self._imm.restart(state, covariance, hypotheses.unsettled())
        self._hindsight.forget()
        return state, covariance

    def _settle(self, state: Array, covariance: Array, rotor: int) -> None:
        """The suspect's health becomes the rotor's own. It stays a suspect, as it may fade on."""
        own, odds = HEALTH.start + rotor, np.zeros(self._hypotheses.count)
        state[own] = state[KEPT] = max(state[KEPT], 0.0)
        covariance[own] = covariance[KEPT]
        covariance[:, own] = covariance[:, KEPT]
        odds[QUIET], odds[SUSPECTS.start + rotor] = 1 - _STILL_CHANGING, _STILL_CHANGING
        self._imm.restart(state, covariance, odds)
        self._verdicts.health.adopt(rotor, state.item(own))
