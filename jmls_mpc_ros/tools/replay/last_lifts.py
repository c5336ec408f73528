"""What each rotor was asked for, in the last moments that a vehicle's rotors carried it."""

import math
from collections import deque

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.handled_loss import idle_at_the_end
from jmls_mpc_ros.tools.replay.response import IDLE_LIFT, response_of

_ROWS, _SPACING = 20, 0.095  # s apart at least, so that a 10 Hz log loses none


class LastLifts:
    def __init__(self, scenario: Scenario) -> None:
        self._response, self._due = response_of(scenario), -math.inf
        self._rows: deque[Array] = deque(maxlen=_ROWS)

    def add(self, time: float, command: Array) -> None:
        if self._response is None or time < self._due:
            return
        if (lifts := command * self._response.lift).sum() > IDLE_LIFT:
            self._rows.append(lifts)
            self._due = time + _SPACING

    def idle_rotors(self) -> list[int]:
        """From 0. Nothing shows of those, whether they work or not."""
        return idle_at_the_end(np.array(self._rows)) if self._rows else []
