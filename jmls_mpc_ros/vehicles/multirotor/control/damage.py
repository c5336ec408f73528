"""From the estimator's belief and health to the model that the controller plans with."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import DETECTION_BELIEF
from jmls_mpc_ros.vehicles.multirotor.control.degraded_model import (
    DegradedModel,
    Effectiveness,
    Failure,
)
from jmls_mpc_ros.vehicles.multirotor.control.parameters import DAMAGE
from jmls_mpc_ros.vehicles.multirotor.estimation.fault_decision import RotorDiagnosis


class Damage(NamedTuple):
    """What is confirmed of the rotors, and all that a step takes from that."""

    effectiveness: Effectiveness
    failure: Failure
    model: DegradedModel  # the airframe with that effectiveness
    test_thrusts: Array  # what to command of each rotor in a mode where it gives nothing, N


class DamageMonitor:
    """Rounds each rotor's health to one of a few shares, and gives the `Damage` for those.

    `test_thrust` is the share of its hover thrust that a rotor is commanded in a mode where it has
    failed, so that a false alarm can show. Once it is confirmed to give nothing, it idles.
    """

    def __init__(
        self, healthy: DegradedModel, mode_names: Sequence[str], period: float, test_thrust: float
    ) -> None:
        airframe = healthy.airframe
        self._healthy = healthy
        self._mode_shares = airframe.effectiveness
        self._mode_names = mode_names
        self._period = period
        self._test_thrusts = np.maximum(test_thrust * healthy.hovers[0].trim.thrusts, airframe.idle)
        self._worn = lru_cache(maxsize=32)(healthy.worn)
        self.reset()
        self._is_waiting = False  # for the time to work out a worn model
        self.damage = self._damage(self._effectiveness, True)

    def reset(self) -> None:
        modes, rotors = self._mode_shares.shape
        self._diagnosis = RotorDiagnosis(self._mode_shares, np.eye(modes)[0])
        self._effectiveness = Effectiveness(0, (1.0,) * rotors)
        self._health = [1.0] * rotors
        self._believed, self._believed_for = 0, 0.0

    def observe(self, belief: Array, health: Array | None, time_left: float) -> Damage:
        """The same object for as long as nothing has changed.

        With too little `time_left` in the step, in s, a worn model waits for a later one. Until
        then the wear stays in the estimate's force and torque.
        """
        health = self._by_belief(belief.tolist()) if health is None else health
        if (values := health.tolist()) != self._health:
            self._health = values
            mode = self._diagnosis.observe(belief, health)
            of_mode = self._mode_shares[mode].tolist()
            shares = tuple(map(_share, values, self._effectiveness.shares, of_mode))
            self._effectiveness = Effectiveness(mode, shares)
        has_time = time_left > DAMAGE.analysis_time
        if self._effectiveness != self.damage.effectiveness or (self._is_waiting and has_time):
            self.damage = self._damage(self._effectiveness, has_time)
        return self.damage

    def _by_belief(self, belief: list[float]) -> Array:
        """With no health given: that of a mode which has been believed for long enough."""
        likeliest = belief.index(max(belief))
        lasts = likeliest == self._believed and max(belief) > DETECTION_BELIEF * sum(belief)
        self._believed = likeliest
        self._believed_for = self._believed_for + self._period if lasts else 0.0
        return self._mode_shares[likeliest if self._believed_for > DAMAGE.confirmation_time else 0]

    def _damage(self, effectiveness: Effectiveness, has_time: bool) -> Damage:
        mode, shares = effectiveness
        is_a_mode = shares == tuple(self._mode_shares[mode])
        self._is_waiting = not (is_a_mode or has_time)
        return Damage(
            effectiveness,
            self._failure(effectiveness),
            self._healthy if is_a_mode or not has_time else self._worn(effectiveness),
            np.where(shares, self._test_thrusts, self._healthy.airframe.idle),
        )

    def _failure(self, effectiveness: Effectiveness) -> Failure:
        """A rotor can fail without a mode of its own."""
        mode, shares = effectiveness
        if mode:
            return Failure(self._mode_names[mode])
        if min(shares) < DAMAGE.failed_share:
            return Failure(f"rotor_{shares.index(min(shares)) + 1} failed", beyond_modes=True)
        return Failure()


def _share(health: float, before: float, of_mode: float) -> float:
    nearest = min(of_mode, *DAMAGE.shares, key=lambda share: abs(share - health))
    return nearest if abs(nearest - health) + DAMAGE.hysteresis < abs(before - health) else before
