"""Predicting the state over the commands that are still on their way."""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command_history import CommandHistory
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem

# Durations are rounded to this many parts of a period, so that few models are discretised.
_PARTS = 20
_ONE = np.ones(1)


class LatencyModel(ABC):
    """Predicts the state at which the next command will act, so that the plan starts there."""

    def prepare(self, latency: float | None = None) -> None:  # noqa: B027
        """Set up ahead, as a step has no time to: for steps on the period, or for any."""

    def when_command_acts(
        self, state: Array, belief: Array, commands: CommandHistory, now: float, age: float
    ) -> Array:
        """From a state measured `age` before `now`, averaged over the belief."""
        if age + commands.latency > 0:
            total = sum(belief.tolist())
            shares = belief if abs(total - 1) < 1e-14 else belief / total
            for duration, command in commands.segments(now - age, now + commands.latency):
                state = self.after(duration, state, command, shares)
        commands.forget_before(now - age)
        return state

    @abstractmethod
    def after(self, duration: float, state: Array, command: Array, belief: Array) -> Array: ...


class LinearLatency(LatencyModel):
    """Predicts by x <- sum_i belief_i (A_i x + B_i u + c_i), over the time that each u acts."""

    def __init__(self, system: JumpLinearSystem) -> None:
        self._system = system
        self._over = lru_cache(maxsize=256)(self._stacked)

    def prepare(self, latency: float | None = None) -> None:
        dt = self._system.dt
        for parts in (
            range(_PARTS + 1) if latency is None else (round(_PARTS * (latency % dt) / dt), _PARTS)
        ):
            self._over(parts)

    def after(self, duration: float, state: Array, command: Array, belief: Array) -> Array:
        stacked = self._over(round(_PARTS * duration / self._system.dt))
        per_mode = stacked.dot(np.concatenate((state, command, _ONE)))
        return belief.dot(per_mode.reshape(len(belief), -1))

    def _stacked(self, parts: int) -> Array:
        """[A B c] of every mode, one above the next."""
        A, B, c = self._system.over(parts * self._system.dt / _PARTS)
        return np.concatenate([A, B, c[:, :, None]], axis=2).reshape(c.size, -1)


class SteppedLatency(LatencyModel):
    """Predicts with dynamics that are known only over a `step`, by mode and step.

    It uses the first step's. A part of a step makes that part of the step's change.
    """

    def __init__(self, dynamics: Dynamics, step: float) -> None:
        self._dynamics, self._step = dynamics, step

    def after(self, duration: float, state: Array, command: Array, belief: Array) -> Array:
        first = Dynamics(*(part[:, 0] for part in self._dynamics))
        left = duration / self._step
        while left > 1e-9:
            state = state + min(left, 1.0) * (belief @ first.advance(state, command) - state)
            left -= 1.0
        return state
