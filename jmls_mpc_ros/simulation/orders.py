"""What the simulated pilot asks for, each when it is due."""

import math
from collections import deque
from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import SAME_TIME
from jmls_mpc_ros.geometry.route import lengths_along
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.terrain import tunnel_of

_AT_THE_END = 0.3  # m from a path's last point, within which it counts as reached


class Due(NamedTuple):
    """The orders that fall in one period."""

    goal: Array | None
    path: Array | None
    velocity: Array | None  # at every period while the stick is held
    landing: bool


class Journey:
    """Tells when a path's end is reached. On a loop, that is not so at its start."""

    def __init__(self, path: Array) -> None:
        self.length, self._end = float(lengths_along(path)[-1]), path[-1]
        self._flown = 0.0
        self._last = (math.nan,) * 3

    def is_over(self, position: Array) -> bool:
        if not (step := math.dist(position, self._last)) < _AT_THE_END:
            self._flown += 0.0 if math.isnan(step) else step
            self._last = tuple(position)
        far_enough = self._flown > 0.7 * self.length - 2 * _AT_THE_END
        return far_enough and math.dist(position, self._end) < _AT_THE_END


class Orders:
    """Plays the scenario's schedule, and asks for the landing at its time or at a path's end."""

    def __init__(self, scenario: Scenario) -> None:
        schedule = scenario.schedule
        self._settings = scenario.spec.simulation
        self._goals, self._paths = deque(schedule.goals), deque(schedule.paths)
        if (tunnel := tunnel_of(scenario)) is not None:
            self._paths.appendleft((0.0, tunnel.path))
        self._velocities = schedule.velocities
        land_at = self._settings.land_at
        self._land_at = math.inf if land_at is None else land_at
        self._journey: Journey | None = None

    def due(self, time: float, position: Array) -> Due:
        time += SAME_TIME
        goal, path = _last_due(self._goals, time), _last_due(self._paths, time)
        held = [velocity for start, end, velocity in self._velocities if start <= time < end]
        if path is not None and len(path) and self._settings.land_at_end:
            self._journey = Journey(path)
        landing = self._land_at <= time or bool(self._journey and self._journey.is_over(position))
        if landing:
            self._land_at = math.inf
            self._journey = None
        return Due(goal, path, held[-1] if held else None, landing)


def _last_due(queue: "deque[tuple[float, Array]]", time: float) -> Array | None:
    due = None
    while queue and queue[0][0] <= time:
        due = queue.popleft()[1]
    return due
