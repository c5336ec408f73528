"""Keeping what is learnt from wandering in a long, steady flight.

Steady flight does not tell a rotor's strength from a standing push. The commands then only answer
the sensors' noise, which is in the innovations too. So the filter would find its rotors ever
stronger and its load ever heavier, until a failed rotor read as sound.
"""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import HEALTH, MOVING, OFFSET
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import LEAKAGE

_LEAKING = slice(OFFSET.start, None)  # the offset, the gains and the health


class ParameterLeakage:
    """Pulls the offset, the gains and the health, z, towards anchors, as a weak measurement would.

        x += P_xz (P_zz + R)^-1 (anchors - z)

    An anchor stays within a slack of its value. So real evidence, which is stronger, drags it.
    """

    def __init__(self, rotors: int) -> None:
        slacks = LEAKAGE.offset_slack, LEAKAGE.gain_slack, LEAKAGE.health_slack
        self._slacks = np.repeat(slacks, [2, 6, rotors])
        self._variances = np.diag((LEAKAGE.deviation * self._slacks) ** 2 / LEAKAGE.period)
        self.release()

    def release(self) -> None:
        """The vehicle has changed."""
        self._anchors: Array | None = None
        self._wait = LEAKAGE.settling_time

    def pull(self, predicted: Array, state: Array, covariance: Array, dt: float) -> None:
        """Shifts the `predicted` states of a calm flight. The force and torque make up for it."""
        self._wait -= dt
        if self._wait > 0:
            return
        self._wait = LEAKAGE.period
        values, health = state[_LEAKING], state[HEALTH]
        anchors = values if self._anchors is None else self._anchors
        self._anchors = anchors = anchors.clip(values - self._slacks, values + self._slacks)
        # A sound rotor is free to fall behind the others, so that a slow fade shows. What all of
        # them lose is the battery's.
        shared_loss = max(1 - health.max(), 0.0)
        relative = np.minimum(health + shared_loss, 1.0)
        np.copyto(anchors[-len(health) :], relative, where=relative > LEAKAGE.sound_health)
        innovation_covariance = covariance[_LEAKING, _LEAKING] + self._variances
        weighted = np.linalg.solve(innovation_covariance, anchors - values)
        predicted[:, MOVING:] += covariance[MOVING:, _LEAKING] @ weighted
