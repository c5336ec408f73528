"""Which modes could have made a period's change of state, within the stated bounds."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.guarantee.plant import Plant

_SHARES = np.linspace(0.0, 1.0, 33)  # of a period: the times at which a jump is tried
_ROUNDING = 1e-13  # share of a prediction's terms that rounding may leave in its residual


class Residuals:
    """The residual test: mode i fits a period if |x+ - steps[i] @ past| <= box, in every state.

    `past` is [x; commands; 1], as `Periods` takes it.
    """

    def __init__(self, plant: Plant) -> None:
        self._periods, self._box = plant.periods, plant.box
        self._steps = np.array(plant.periods.steps)
        self._sizes = _ROUNDING * np.abs(self._steps).max(axis=0)
        self._curves: dict[tuple[int, int], Array] = {}

    def fitting(self, past: Array, state: Array) -> set[int]:
        fits = np.abs(state - self._steps.dot(past)) <= self._box + self._sizes.dot(np.abs(past))
        return set(np.flatnonzero(fits.all(axis=1)).tolist())

    def prepare(self, before: int, after: int) -> None:
        if self._periods.system.continuous and (before, after) not in self._curves:
            periods = [self._periods.with_jump(before, after, share) for share in _SHARES]
            self._curves[before, after] = np.array(periods)

    def fits_a_jump(self, before: int, after: int, past: Array, state: Array) -> bool:
        """Inside the period, at any time between two that are tried."""
        if (curve := self._curves.get((before, after))) is None:
            return False
        misses = state - curve.dot(past)
        bends = np.abs(np.diff(misses, 2, axis=0)).max(axis=0) / 4
        box = self._box + self._sizes.dot(np.abs(past)) + bends
        lowest, highest = np.minimum(misses[1:], misses[:-1]), np.maximum(misses[1:], misses[:-1])
        return bool(((lowest <= box) & (highest >= -box)).all(axis=1).any())

    def largest(self, mode: int, past: Array, state: Array) -> tuple[int, float, float]:
        """The state that is furthest past its bound, its residual, and that bound."""
        misses = np.abs(state - self._steps[mode].dot(past))
        worst = int((misses / self._box).argmax())
        return worst, float(misses[worst]), float(self._box[worst])
