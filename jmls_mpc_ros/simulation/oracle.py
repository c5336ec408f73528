"""The paper's oracle filter: it is told the true mode, a set time late."""

from collections import deque

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.tracker import Estimate, with_health
from jmls_mpc_ros.scenario.scenario import Scenario


class Oracle:
    """Replaces an IMM's diagnosis and state by the truth.

    A state with more in it than the plant has, such as disturbances, stays the IMM's.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._known = scenario, scenario.initial_mode
        self._untold: deque[tuple[float, int]] = deque()

    def correct(
        self, time: float, estimate: Estimate, true_state: Array, true_mode: int
    ) -> Estimate:
        self._untold.append((time + self._scenario.spec.estimator.detection_delay, true_mode))
        while self._untold and self._untold[0][0] <= time + 0.01 * self._scenario.dt:
            self._known = self._untold.popleft()[1]
        belief = np.eye(len(estimate.belief))[self._known]
        mode = self._scenario.mode_names[self._known]
        state = true_state
        covariance = 0 * estimate.covariance
        if len(true_state) < len(estimate.state):
            state, covariance = estimate.state, estimate.covariance
        if estimate.health is None:
            return Estimate(state, belief, covariance, mode)
        health = self._scenario.vehicle.actuator_shares(self._known).copy()
        state = with_health(state, health, estimate.calibration)
        return Estimate(state, belief, covariance, mode, health, estimate.calibration)
