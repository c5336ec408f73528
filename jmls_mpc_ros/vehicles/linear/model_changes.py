"""How the dynamics have changed since the guidance was derived, and when to derive it again."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.pacing.scales import Scales
from jmls_mpc_ros.core.system import Dynamics

# A change of up to this share of any state's motion in a step is within what the pace keeps in
# reserve. A larger one is a departure.
_NEAR = 0.1


class ModelChanges:
    """Says when the guidance is due to be derived again, after calls to `set_dynamics`.

    Times are counted in control steps. Deriving takes several steps' time, so it is due at most
    once in a horizon.
    """

    def __init__(self, dynamics: Dynamics, scales: Scales, horizon: int) -> None:
        self._horizon, self._sizes = horizon, np.concatenate([scales.states, scales.inputs, [1.0]])
        self._anchors = [self._anchor(_joined(dynamics.at(i))) for i in range(len(dynamics.A))]
        self.is_outdated = False  # there has been some change since the guidance was derived
        self.is_restless = False  # there have been two departures within a horizon
        self._has_departed = False
        self._derived_at = self._changed_at = self._departed_at = -math.inf

    def note(self, now: int, mode: int, dynamics: Dynamics) -> bool:
        """Whether these dynamics, which are stacked by step, are a departure."""
        self.is_outdated, self._changed_at = True, now
        given, (anchor, most) = _joined(dynamics), self._anchors[mode]
        changes = np.abs(given - anchor).reshape(-1, len(self._sizes)).dot(self._sizes)
        if not np.count_nonzero(changes.reshape(len(given), -1) > most):
            return False
        self.is_restless |= self._departed_at < now < self._departed_at + self._horizon
        self._has_departed, self._departed_at = True, now
        self._anchors[mode] = self._anchor(given[-1])
        return True

    def is_due(self, now: int) -> bool:
        """At a step with no change; or, if none comes, a horizon after the last departure."""
        if not self.is_outdated or now < self._derived_at + self._horizon:
            return False
        has_settled = self._has_departed and now >= self._departed_at + self._horizon
        return has_settled or self._changed_at < now

    def derived(self, now: int) -> None:
        self._derived_at = now
        self.is_outdated = self.is_restless = self._has_departed = False

    def _anchor(self, joined: Array) -> tuple[Array, Array]:
        """The matrix that changes are measured from, and for each state the most that is near."""
        motion = np.abs(joined - np.eye(*joined.shape)).dot(self._sizes)
        return joined, _NEAR * motion


def _joined(dynamics: Dynamics) -> Array:
    """[A B c]."""
    return np.concatenate([dynamics.A, dynamics.B, dynamics.c[..., None]], axis=-1)
