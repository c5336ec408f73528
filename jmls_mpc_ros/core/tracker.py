"""What every model's filter shares: starting, gaps, outliers, and unknown inputs."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jmls_mpc_ros.arrays import Array, magnitude
from jmls_mpc_ros.core.imm import Imm, make_imm
from jmls_mpc_ros.core.system import transition_power

# After this many outliers in a row, it is the filter that is wrong.
_OUTLIERS_BEFORE_RESTART = 3


@dataclass(frozen=True, eq=False)
class Estimate:
    state: Array
    belief: Array  # the probability of each mode
    covariance: Array  # of `state`


class FilterModel(Protocol):
    """The part of the filter that depends on the vehicle."""

    H: Array  # per mode, or one for all
    measurement_noise: Array
    longest_step: float  # s; the model cannot bridge a longer gap
    supported: bool = False  # something else bears on it, so the inputs do not explain its motion

    def start(self, measurement: Array, belief: Array) -> tuple[Array, Array]:
        """A state and covariance from one measurement."""

    def extended(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        """A state and covariance from the plant's."""

    def predict(self, imm: Imm, command: Array | None, dt: float) -> None:
        """Advance every mode under `command`, or under an unknown one."""

    def innovations(self, imm: Imm, measurement: Array) -> Array: ...

    def vetted_belief(self, estimate: Estimate, dt: float) -> Array:
        """The belief to report, in place of the filter's own."""
        return estimate.belief

    def report(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        """The filter's state in the layout of the scenario's."""


class Tracker:
    def __init__(
        self,
        model: FilterModel,
        transition: Array,
        period: float,
        gate: float,
        belief: Array,
        prior: tuple[Array, Array] | None,
    ) -> None:
        self._model, self._transition, self._period, self._gate = model, transition, period, gate
        self._belief, self._prior = belief, prior
        measured, states = model.H.shape[-2:]
        self._imm, self._started = make_imm(len(belief), states, measured), False
        self._outliers_in_a_row = 0
        self._jumped = False
        self.outliers = 0

    def expect_jump(self) -> None:
        """The next measurement does not follow from the last: take its state, keep the belief."""
        self._jumped = True

    def update(self, measurement: Array, command: Array | None, dt: float) -> Estimate:
        """With no command, a mode cannot be told from an input, so the belief stays as it is."""
        imm, jumped, self._jumped = self._imm, self._jumped, False
        if not self._started and self._prior is None:
            self._restart(measurement, self._belief)
        elif not self._started:
            assert self._prior is not None
            imm.restart(*self._prior, self._belief)
            self._correct(measurement, weigh_modes=True)
        elif jumped or dt > self._model.longest_step:
            self._restart(measurement, self._belief)
        else:
            explained = command is not None and not self._model.supported
            if explained:
                imm.mix(transition_power(self._transition, dt / self._period))
            else:
                imm.restart(*imm.combined(), self._belief)
            self._model.predict(imm, command, dt)
            self._correct(measurement, weigh_modes=explained)
        self._started = True
        state, covariance = self._model.report(*imm.combined())
        estimate = Estimate(state, imm.belief.copy(), covariance)
        self._belief = self._model.vetted_belief(estimate, dt)
        return Estimate(state, self._belief.copy(), covariance)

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
