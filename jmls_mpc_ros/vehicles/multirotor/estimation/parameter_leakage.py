"""Keeping what is learnt from wandering in a long, steady flight.

Steady flight does not tell a rotor's strength from a standing push. The commands then only answer
the sensors' noise, which is in the innovations too. So the filter would find its rotors ever
stronger and its load ever heavier, until a failed rotor read as sound.
"""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import HEALTH, MOVING, OFFSET

_TIED = slice(OFFSET.start, None)  # the offset, the gains and the health
_PERIOD = 0.5  # s between pulls
_SETTLING = 3.0  # s in which a start or a change is measured, before anything is tied
_SLACKS = (0.005, 0.1, 0.08)  # of the offset in m, of a gain, and of a health
_GIVE = 2.0  # the pulls weigh as one measurement a second, with a deviation of so many slacks
_SOUND = 0.75  # of health


class ParameterLeakage:
    """Each value is pulled towards its stake. Real evidence is stronger, and drags that along."""

    def __init__(self, rotors: int) -> None:
        self._slacks = np.repeat(_SLACKS, [2, 4, rotors])
        self._variances = np.diag((_GIVE * self._slacks) ** 2 / _PERIOD)
        self.release()

    def release(self) -> None:
        """The vehicle has changed."""
        self._stakes: Array | None = None
        self._wait = _SETTLING

    def pull(self, predicted: Array, state: Array, covariance: Array, dt: float) -> None:
        """Shifts the `predicted` states of a calm flight. The force and torque make up for it."""
        self._wait -= dt
        if self._wait > 0:
            return
        self._wait, tied, health = _PERIOD, state[_TIED], state[HEALTH]
        stakes = tied if self._stakes is None else self._stakes
        self._stakes = stakes = stakes.clip(tied - self._slacks, tied + self._slacks)
        # A sound rotor is free to fall behind the others, so that a slow fade shows. What all of
        # them lose is the battery's.
        shared_loss = max(1 - health.max(), 0.0)
        relative = np.minimum(health + shared_loss, 1.0)
        np.copyto(stakes[-len(health) :], relative, where=relative > _SOUND)
        spread = covariance[_TIED, _TIED] + self._variances
        predicted[:, MOVING:] += covariance[MOVING:, _TIED] @ np.linalg.solve(spread, stakes - tied)
