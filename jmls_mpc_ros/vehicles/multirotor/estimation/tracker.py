"""One update of the multirotor's estimator. The package's docstring has its model."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array, magnitude
from jmls_mpc_ros.core.imm import make_imm
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.core.tracker import Advice, Estimate, Tracker, with_health
from jmls_mpc_ros.vehicles.multirotor.estimation.advice import advice_on
from jmls_mpc_ros.vehicles.multirotor.estimation.delay_line import DelayLine, Sample
from jmls_mpc_ros.vehicles.multirotor.estimation.delay_search import DelaySearch
from jmls_mpc_ros.vehicles.multirotor.estimation.fault_decision import (
    Decision,
    FaultDecision,
    Suspects,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.glr_detector import GlrDetector
from jmls_mpc_ros.vehicles.multirotor.estimation.ground_contact import GroundContact
from jmls_mpc_ros.vehicles.multirotor.estimation.hypotheses import Hypotheses
from jmls_mpc_ros.vehicles.multirotor.estimation.innovation_gate import InnovationGate
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    CALIBRATION,
    DELAY,
    HEALTH,
    MOVING,
    QUIET,
    SUSPECT_HEALTH,
    SUSPECTS,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.odometry_guard import OdometryGuard
from jmls_mpc_ros.vehicles.multirotor.estimation.parameter_leakage import ParameterLeakage
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import DECISION, DELAYS, GATE, TRACKER
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Prediction
from jmls_mpc_ros.vehicles.multirotor.estimation.report import Reporter
from jmls_mpc_ros.vehicles.multirotor.estimation.residual_window import Step
from jmls_mpc_ros.vehicles.multirotor.estimation.sensor_noise import SensorNoise
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.schema import MultirotorModel
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, CLIMB, RATES, RIGID_BODY, VELOCITY
from jmls_mpc_ros.vehicles.settings import Settings, prior_of


class MultirotorTracker(Tracker):
    """Estimates the state and each rotor's health, with an IMM of extended Kalman filters.

    For each measurement y, it mixes the hypotheses and predicts each (`_predict`), corrects each by
    its gated innovation y - x[:12] and weighs it by that one's likelihood (`_correct`), and hands
    the probabilities to `FaultDecision` (`_decide`). `known` means throughout that the commands
    explain the motion: they are given, the vehicle is off the ground, and its odometry is live.
    """

    def __init__(
        self,
        airframe: Airframe,
        system: JumpLinearSystem,
        model: MultirotorModel,
        settings: Settings,
        hover_thrusts: Array,
    ) -> None:
        self._airframe = airframe
        self._mode_names = system.mode_names
        self._model = model
        self._settings = settings
        self._hover_thrusts = hover_thrusts
        self._outlier_gate = settings.spec.estimator.outlier_gate
        self._gyro_limit = settings.spec.controller.spin_limit or math.inf  # rad/s

        self._hypotheses = hypotheses = Hypotheses(airframe, settings, model.failures.rate)
        self._imm = make_imm(hypotheses.count, hypotheses.size, RIGID_BODY)
        self._prediction = Prediction(airframe, hover_thrusts)
        self._sensor_noise = SensorNoise(settings.measurement_noise)
        self._gate = InnovationGate(airframe)
        self._delay_line = DelayLine()
        self._delay_search = DelaySearch(airframe, model.latency, model.dt)
        self._leakage = ParameterLeakage(airframe.rotor_count)
        self._guard = OdometryGuard(settings.measurement_noise.diagonal(), airframe.gravity)
        landing = settings.spec.landing
        self._contact = GroundContact(airframe, -math.inf if landing is None else landing.ground)
        self._glr = GlrDetector(airframe, self._prediction, hypotheses.noise, model.failures.rate)
        self._faults = FaultDecision(airframe.effectiveness, settings.initial_belief)
        self._reporter = Reporter(airframe, self._prediction, hover_thrusts)

        self._latest: tuple[Array, Array] | None = None  # the filter's state and covariance
        self._latest_calm: tuple[Array, Array] | None = None  # in quiet and healthy flight
        self._decision: Decision
        self._commanded_for = 0.0  # s
        self._calm_for = 0.0  # s
        self._jumped = False
        self._has_started = False

    def expect_jump(self) -> None:
        self._jumped = True

    def set_ground(self, height: float) -> None:
        self._contact.set_ground(height)

    def advice(self) -> list[Advice]:
        calm = self._latest_calm if self._calm_for >= TRACKER.advice_time else None
        return advice_on(self._model, self._airframe, calm, self._sensor_noise)

    def update(self, measurement: Array, command: Array | None, dt: float) -> Estimate:
        line, contact = self._delay_line, self._contact
        measurement = measurement.copy()  # it is kept
        # Until the motors first start, something else holds the vehicle up, as with no command.
        if command is not None and not self._has_started:
            self._has_started = bool((command > self._airframe.idle + TRACKER.idle_tolerance).any())
            command = command if self._has_started else None
        self._guard.observe(measurement, dt, self._jumped)
        self.refusal, self.is_undecided = self._guard.refusal, self._guard.is_undecided
        line.add(measurement, command, dt, self._jumped)
        self._delay_search.add(measurement, command, dt)
        self._jumped = False
        while (sample := line.take()) is not None:
            self._filter(sample)
        assert self._latest is not None
        state, covariance = self._latest
        belief, expected_health, mode, health = self._decision
        state = self._reporter.slew_limited(state, dt)
        commands_since = [] if contact.touching else line.since()
        reported = self._reporter.state(state, expected_health, belief, commands_since)
        calibration = state[CALIBRATION]
        reported = with_health(contact.reported(reported), health, calibration)
        covariance = self._reporter.covariance(state, covariance)
        return Estimate(reported, belief, covariance, self._mode_names[mode], health, calibration)

    def _filter(self, sample: Sample) -> None:
        measurement, dt, jumped, command, delay = sample
        contact, sensor_noise = self._contact, self._sensor_noise
        frozen = contact.frozen(measurement, dt)
        frozen += self._gate.frozen(measurement.tolist(), dt, contact.resting)
        self.frozen = bool(frozen) or self._gate.stuck
        known = command is not None and not contact.touching and not self._gate.stuck
        step = None
        if self._latest is None:
            self._start(measurement)
        elif jumped or dt > TRACKER.max_step:
            self._reset_to(measurement)
        else:
            change = self._predict(sample, known)
            if known:
                sensor_noise.observe(None if RATES.start in frozen else measurement, change)
                if self._delay_search.trouble > TRACKER.calm_probability:
                    sensor_noise.look_for_vibration()
            else:
                sensor_noise.interrupt()
            ignored = self._correct(measurement, frozen, known, dt)
            if known and not contact.near:
                variances, motors = sensor_noise.variances.copy(), self._prediction.motors.copy()
                step = Step(dt, measurement, ignored, variances, motors, delay, change)
        self._decide(measurement, dt if known else 0.0, dt, step)

    def _start(self, measurement: Array) -> None:
        imm, hypotheses, noise = self._imm, self._hypotheses, self._sensor_noise.covariance
        prior = prior_of(self._settings)
        state, covariance = hypotheses.start(*(prior or (measurement, noise)))
        belief, shares = self._settings.initial_belief, self._airframe.effectiveness
        probabilities = hypotheses.initial_probabilities() * belief[0]
        probabilities[SUSPECTS] = belief @ (shares < 1)
        if belief[0] < 1:
            state[SUSPECT_HEALTH] = belief[1:] @ shares[1:].min(axis=1) / belief[1:].sum()
            covariance[SUSPECT_HEALTH, SUSPECT_HEALTH] = TRACKER.presumed_deviation**2
        imm.restart(state, covariance, probabilities)
        if prior is not None:
            imm.correct(self._innovations(measurement), None, noise, self._outlier_gate, False)

    def _reset_to(self, measurement: Array) -> None:
        """Take the measured state, and keep what is learnt."""
        assert self._latest is not None
        state, covariance = (part.copy() for part in self._latest)
        state[:RIGID_BODY] = measurement
        covariance[:RIGID_BODY] = covariance[:, :RIGID_BODY] = 0.0
        covariance[:RIGID_BODY, :RIGID_BODY] = self._sensor_noise.covariance
        probabilities = self._imm.belief.copy()
        if not probabilities.min() >= 0:  # NaN
            probabilities = self._hypotheses.initial_probabilities()
        self._imm.restart(state, covariance, probabilities)
        self._sensor_noise.interrupt()
        self._glr.forget()

    def _predict(self, sample: Sample, known: bool) -> Array:
        """Gives the change that it expects of the measurement."""
        imm, hypotheses, faults, dt = self._imm, self._hypotheses, self._faults, sample.dt
        if known:
            rate_variance = max(self._sensor_noise.variances[RATES].tolist())
            hypotheses.schedule_noise(self._commanded_for, faults.is_fading, rate_variance)
            self._commanded_for += dt
            near, suspected = self._contact.near, faults.glr_opinion.suspected
            imm.mix(hypotheses.transition(dt, near, faults.may_be_a_knock, suspected))
        else:
            imm.restart(*imm.combined(), imm.belief.copy())
        thrusts = self._hover_thrusts if sample.command is None else sample.command
        noise = hypotheses.noise if known else hypotheses.blind_noise
        predicted = self._prediction.step(
            imm.belief, imm.states, thrusts, dt, noise, sample.delay, known
        )
        is_quiet = imm.belief.item(QUIET) > 1 - TRACKER.calm_probability
        if known and is_quiet and self._latest is not None:
            self._leakage.pull(predicted.states, *self._latest, dt)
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
        imm, noise = self._imm, self._sensor_noise.covariance
        innovations = self._innovations(measurement)
        if max(map(abs, measurement[RATES].tolist())) > self._gyro_limit:
            ignored = ignored + self._clipped(measurement, imm.belief.dot(innovations))
        if ignored:
            innovations[:, ignored] = 0.0
        innovation = imm.belief.dot(innovations)
        variances = self._sensor_noise.variances + self._latest[1].diagonal()[:RIGID_BODY]
        self._faults.observe_climb(innovation.item(CLIMB) / math.sqrt(variances.item(CLIMB)), dt)
        if (outliers := self._gate.outliers(innovation, variances, known)) is not None:
            self.outliers += bool(outliers.glitches)
            ignored = ignored + outliers.glitches + outliers.jumps
            if outliers.jumps:
                self._follow_jump(outliers.jumps, innovation, variances)
                self._glr.forget()
        in_free_air = known and not self._contact.near
        if in_free_air and not ignored and self._gate.is_jolt(innovation, variances, dt):
            # Only a shifting load would explain it, and would then take up a failure as well.
            of_jolt = np.full(RIGID_BODY, (GATE.jolt_acceleration * dt) ** 2)
            self._follow_jump(list(range(RIGID_BODY)[VELOCITY]), np.zeros(RIGID_BODY), of_jolt)
        if ignored:
            innovations[:, ignored] = 0.0
            noise = noise.copy()
            noise[ignored, ignored] = TRACKER.ignored_variance
        try:
            self.outliers += not imm.correct(innovations, None, noise, self._outlier_gate, known)
        except np.linalg.LinAlgError:
            self._reset_to(measurement)
        return ignored

    def _clipped(self, measurement: Array, innovation: Array) -> list[int]:
        """A rate beyond the gyros' limit says only that the true one is no slower."""
        is_clipped = (np.abs(measurement) > self._gyro_limit) & (innovation * measurement < 0)
        return [RATES.start + axis for axis in np.flatnonzero(is_clipped[RATES]).tolist()]

    def _follow_jump(self, values: list[int], innovation: Array, variances: Array) -> None:
        """These have jumped, which says nothing of any other state."""
        imm, size = self._imm, self._hypotheses.size
        states = imm.states.copy()
        states[:, values] += innovation[values]
        noise = np.zeros((1, MOVING, MOVING))
        noise[0, values, values] = variances[values]
        imm.predict_first(states, np.eye(MOVING, size)[None], noise, np.zeros((1, size - MOVING)))

    def _decide(self, measurement: Array, known_time: float, dt: float, step: Step | None) -> None:
        """Asks `FaultDecision`, and restarts the filter on a change of health or of delay.

        `known_time` is the part of `dt` that tells of the rotors. A `step` is one in free air.
        """
        imm, contact, faults = self._imm, self._contact, self._faults
        state, covariance = imm.combined()
        if not magnitude(state) < TRACKER.divergence:
            self._reset_to(measurement)
            state, covariance = imm.combined()
        suspects = self._suspects()
        was_trusted = contact.trusted
        contact.observe(state, covariance, self._prediction.motors, sum(suspects.probabilities), dt)
        # The ground ends the evidence, so a failure that was being confirmed cannot wait for more.
        cut_short = (
            contact.touching and was_trusted and state[SUSPECT_HEALTH] < DECISION.half_health
        )
        event = 1 - imm.belief.item(QUIET)  # its probability
        finding = None
        if step is None:
            self._glr.forget()
        else:
            most = TRACKER.calm_probability
            calm = event < most or event - faults.harmless_probability(suspects) < most
            finding = self._glr.update(step, state, covariance, event, calm, faults.health)
        faults.glr_opinion = self._glr.opinion
        faults.observe_delay(state.item(DELAY), dt)
        rotor = faults.changed_rotor(suspects, known_time, cut_short)

        restarted = True
        if finding is not None:
            state, covariance = finding.state, finding.covariance
            self._adopt_health(state, covariance, finding.rotors[0])
            faults.accept_finding(finding.rotors, state.item(SUSPECT_HEALTH), finding.is_sure)
        elif rotor is not None and (contact.trusted or cut_short):
            state[SUSPECT_HEALTH] = suspects.health[rotor]  # the other hypotheses have its prior
            self._adopt_health(state, covariance, rotor)
            faults.accept_change(rotor, state.item(SUSPECT_HEALTH), cut_short)
        elif contact.touching:
            state[HEALTH] = self._decision.health  # the first of the ground's push has spoilt it
            imm.restart(state, covariance, self._hypotheses.initial_probabilities())
        elif (
            delay := self._delay_search.better_than(self._delay_line.delay, event, known_time)
        ) is not None:
            state, covariance = self._relearn(state, covariance, delay)
        else:
            restarted = False
        if restarted:
            self._leakage.release()
            suspects = self._suspects()
        self._latest = state, covariance
        self._delay_line.delay = min(max(state.item(DELAY), -self._model.latency), DELAYS.max_delay)

        if not contact.trusted:
            suspects = Suspects([0.0] * len(suspects.health), suspects.health)
        health = state[HEALTH].tolist()
        self._decision = faults.decide(health, covariance.diagonal()[HEALTH], suspects, dt)
        calm = max(event, self._delay_search.trouble) < TRACKER.calm_probability
        if known_time and calm and min(health) > TRACKER.advice_health and not contact.near:
            self._calm_for += known_time
            self._latest_calm = self._latest

    def _suspects(self) -> Suspects:
        imm = self._imm
        return Suspects(
            imm.belief.tolist()[SUSPECTS], imm.states[SUSPECTS, SUSPECT_HEALTH].tolist()
        )

    def _relearn(self, state: Array, covariance: Array, delay: float) -> tuple[Array, Array]:
        """All that was learnt under the wrong delay is void, but for the confirmed health."""
        hypotheses, body = self._hypotheses, slice(RIGID_BODY)
        state, covariance = hypotheses.start(state[body], covariance[body, body])
        state[DELAY] = delay
        state[HEALTH] = self._decision.health
        self._imm.restart(state, covariance, hypotheses.initial_probabilities())
        self._glr.forget()
        return state, covariance

    def _adopt_health(self, state: Array, covariance: Array, rotor: int) -> None:
        """The suspect's health becomes the rotor's own. It stays a suspect, as it may fade on."""
        own = HEALTH.start + rotor
        state[own] = state[SUSPECT_HEALTH] = max(state[SUSPECT_HEALTH], 0.0)
        covariance[own] = covariance[SUSPECT_HEALTH]
        covariance[:, own] = covariance[:, SUSPECT_HEALTH]
        probabilities = np.zeros(self._hypotheses.count)
        probabilities[QUIET] = 1 - TRACKER.still_changing
        probabilities[SUSPECTS.start + rotor] = TRACKER.still_changing
        self._imm.restart(state, covariance, probabilities)
