"""The plain IMM over a linear system's modes: starting, gaps, outliers, and unknown inputs."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array, magnitude
from jmls_mpc_ros.core.detection import Diagnosis
from jmls_mpc_ros.core.imm import make_imm
from jmls_mpc_ros.core.system import JumpLinearSystem, transition_power
from jmls_mpc_ros.core.tracker import Estimate, Tracker
from jmls_mpc_ros.vehicles.linear.filter_model import LinearFilterModel
from jmls_mpc_ros.vehicles.settings import Settings, prior_of

# After this many outliers in a row, it is the filter that is wrong.
_OUTLIERS_BEFORE_RESTART = 3


class LinearTracker(Tracker):
    """An IMM with a Kalman filter for each mode: x+ = A x + B u + c + w, and y = H x + v."""

    def __init__(self, system: JumpLinearSystem, settings: Settings) -> None:
        estimator = settings.spec.estimator
        self._model = LinearFilterModel(
            system, settings.process_noise, settings.measurement_noise, settings.prior_covariance
        )
        transition = system.transition + estimator.revision_rate * system.dt
        self._transition = transition / transition.sum(axis=1, keepdims=True)
        self._system, self._gate = system, estimator.outlier_gate
        self._belief, self._prior = settings.initial_belief, prior_of(settings)
        self._diagnosis = Diagnosis(self._belief)
        measured, states = system.H.shape[-2:]
        self._imm, self._started = make_imm(len(self._belief), states, measured), False
        self._outliers_in_a_row = 0
        self._jumped = False
        self._unfiltered = None if settings.spec.controller.guarantee is None else system.readback()

    def expect_jump(self) -> None:
        self._jumped = True

    def update(self, measurement: Array, command: Array | None, dt: float) -> Estimate:
        imm, jumped, self._jumped = self._imm, self._jumped, False
        if not self._started and self._prior is not None:
            imm.restart(*self._prior, self._belief)
            self._correct(measurement, weigh_modes=True)
        elif not self._started or jumped or dt > self._model.longest_step:
            self._restart(measurement, self._belief)
        else:
            if command is not None:
                imm.mix(transition_power(self._transition, dt / self._system.dt))
            else:
                imm.restart(*imm.combined(), self._belief)
            self._model.predict(imm, command, dt)
            self._correct(measurement, weigh_modes=command is not None)
        self._started, self._belief = True, imm.belief.copy()
        state, covariance = imm.combined()
        if self._unfiltered is not None:  # the guarantee needs a state whose error has a bound
            state = self._unfiltered.dot(measurement)
        mode = self._system.mode_names[self._diagnosis.observe(self._belief, None)]
        return Estimate(state, self._belief.copy(), covariance, mode)

    def _restart(self, measurement: Array, belief: Array) -> None:
        self._outliers_in_a_row = 0
        self._imm.restart(*self._model.start(measurement, belief), belief)

    def _correct(self, measurement: Array, weigh_modes: bool) -> None:
        model, imm = self._model, self._imm
        innovations = model.innovations(imm, measurement)
        try:
            used = imm.correct(
                innovations, model.H, model.measurement_noise, self._gate, weigh_modes
            )
        except np.linalg.LinAlgError:
            self._restart(measurement, imm.belief)
            return
        self._outliers_in_a_row = 0 if used else self._outliers_in_a_row + 1
        self.outliers += not used
        if (
            self._outliers_in_a_row >= _OUTLIERS_BEFORE_RESTART
            or not magnitude(imm.states) < math.inf
        ):
            self._restart(measurement, imm.belief)
