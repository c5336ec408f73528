"""What every model's filter shares: starting, gaps, outliers, and unknown inputs."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.imm import Imm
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

    H: Array
    measurement_noise: Array
    longest_step: float  # s; the model cannot bridge a longer gap

    def start(self, measurement: Array, belief: Array) -> tuple[Array, Array]:
        """A state and covariance from one measurement."""

    def extended(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        """A state and covariance from the plant's."""

    def predict(self, imm: Imm, command: Array | None, dt: float) -> None:
        """Advance every mode under `command`, or under an unknown one."""

    def innovations(self, imm: Imm, measurement: Array) -> Array: ...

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
        self._initial_belief, self._prior = belief, prior
        self._imm: Imm | None = None
        self._outliers_in_a_row = 0
        self._jumped = False
        self.outliers = 0

    def expect_jump(self) -> None:
        """The next measurement does not follow from the last: take its state, keep the belief."""
        self._jumped = True

    def update(self, measurement: Array, command: Array | None, dt: float) -> Estimate:
        """With no command, a mode cannot be told from an input, so the belief stays as it is."""
        imm, jumped, self._jumped = self._imm, self._jumped, False
        if imm is None and self._prior is None:
            imm = self._restart(measurement, self._initial_belief)
        elif imm is None:
            assert self._prior is not None
            imm = self._correct(Imm(*self._prior, self._initial_belief), measurement, True)
        elif jumped or dt > self._model.longest_step:
            imm = self._restart(measurement, imm.belief)
        else:
            if command is None:
                imm = Imm(*imm.combined(), imm.belief)
            else:
                imm.mix(transition_power(self._transition, dt / self._period))
            self._model.predict(imm, command, dt)
            imm = self._correct(imm, measurement, weigh_modes=command is not None)
        self._imm = imm
        state, covariance = self._model.report(*imm.combined())
        return Estimate(state, imm.belief.copy(), covariance)

    def _restart(self, measurement: Array, belief: Array) -> Imm:
        self._outliers_in_a_row = 0
        return Imm(*self._model.start(measurement, belief), belief)

    def _correct(self, imm: Imm, measurement: Array, weigh_modes: bool) -> Imm:
        model = self._model
        innovations = model.innovations(imm, measurement)
        try:
            used = imm.correct(
                innovations, model.H, model.measurement_noise, self._gate, weigh_modes
            )
        except np.linalg.LinAlgError:
            return self._restart(measurement, imm.belief)
        self._outliers_in_a_row = 0 if used else self._outliers_in_a_row + 1
        self.outliers += not used
        if self._outliers_in_a_row >= _OUTLIERS_BEFORE_RESTART or not np.isfinite(imm.states).all():
            return self._restart(measurement, imm.belief)
        return imm
