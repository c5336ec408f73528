"""The mode that the rotors' health amounts to."""

from itertools import pairwise

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import DETECTION_BELIEF, Diagnosis

FAILED = 0.45  # of health: under half, by more than its noise
# How far past the middle between two modes the health must go: to name the weaker one, and to
# withdraw it. The second is a share of the gap.
_TO_NAME, _TO_WITHDRAW = 0.5 - FAILED, 0.2


class RotorDiagnosis(Diagnosis):
    """A rotor is in the mode whose share is nearest its health. The first that is named stays so.

    A failure in the initial belief is only presumed, until the health or the belief has spoken.
    """

    def __init__(self, effectiveness: Array, initial_belief: Array) -> None:
        super().__init__(initial_belief)
        self._presumed = self.mode != 0
        self._rotor_of: list[int] = effectiveness.argmin(axis=1).tolist()
        self._share_of: list[float] = effectiveness.min(axis=1).tolist()
        self._steps = [_steps(shares) for shares in effectiveness.T]
        self._surely_well = max((steps[0][0] for steps in self._steps if steps), default=0.0)

    def observe(self, belief: Array, health: Array | None) -> int:
        if health is None:
            return super().observe(belief, health)
        named = self.mode_for(health.tolist(), 0 if self._presumed else self.mode)
        if named or not self._presumed or belief[0] > DETECTION_BELIEF:
            self.mode, self._presumed = named, False
        return self.mode

    def mode_for(self, health: list[float], named: int) -> int:
        """When that one was `named` so far."""
        if named and (still := self.mode_of(self._rotor_of[named], health, named)):
            return still
        if min(health) > self._surely_well:
            return 0
        weakest_first = sorted(range(len(health)), key=health.__getitem__)
        return next(filter(None, (self.mode_of(rotor, health, 0) for rotor in weakest_first)), 0)

    def mode_of(self, rotor: int, health: list[float], named: int) -> int:
        found = 0
        for name_below, withdraw_above, mode in self._steps[rotor]:
            holds = self._share_of[named] <= self._share_of[mode]
            found = mode if health[rotor] < (withdraw_above if holds else name_below) else found
        return found


def _steps(shares: Array) -> list[tuple[float, float, int]]:
    """One rotor's modes, from the mildest, each with the health that names and withdraws it."""
    modes = [0, *sorted(np.flatnonzero(shares < 1).tolist(), key=lambda mode: -shares[mode])]
    steps = []
    for milder, mode in pairwise(modes):
        middle, gap = (shares[milder] + shares[mode]) / 2, shares[milder] - shares[mode]
        steps.append((float(middle - _TO_NAME), float(middle + _TO_WITHDRAW * gap), mode))
    return steps
