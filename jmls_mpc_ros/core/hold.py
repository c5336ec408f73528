"""What to send when there is no new plan.

This runs when time has already run out, so it works on plain floats, which are quicker.
"""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Box, Plan, Targets


class HeldPlan:
    """Plays the last plan in open loop, for at most `hold_time`, and never past its end."""

    def __init__(self, prediction_step: float, hold_time: float) -> None:
        self._prediction_step, self._hold_time = prediction_step, hold_time
        self.plan: Plan | None = None
        self._made_at = 0.0

    def keep(self, plan: Plan | None, time: float) -> None:
        self.plan, self._made_at = plan, time

    def input_at(self, time: float, belief: Array) -> Array | None:
        """The input that the plan has for `time` in the likeliest of its modes, if still valid."""
        age = time - self._made_at
        step = int(age / self._prediction_step + 1e-6)
        plan = self.plan
        if plan is None or age > self._hold_time + 1e-9 or not 0 <= step < plan.inputs.shape[1]:
            return None
        everyone = belief.tolist()
        planned = [everyone[mode] for mode in plan.modes]
        return np.array(plan.inputs[planned.index(max(planned)), step].tolist())


def bounded_trim(targets: Targets, box: Box, belief: Array) -> Array:
    """The likeliest mode's trim, finite and inside the bounds."""
    weights = belief.tolist()
    trim = targets.trim[weights.index(max(weights)) % len(targets.trim), 0].tolist()
    sides = zip(trim, box.input_min.tolist(), box.input_max.tolist(), strict=True)
    return np.array([min(max(0.0 if math.isnan(u) else u, low), high) for u, low, high in sides])
