"""What befalls the simulated multirotor, and when: knocks, loads and weakening rotors."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import shapes
from jmls_mpc_ros.schema.nuisances import Interval, Nuisances

SAME_TIME = 1e-9  # s; times that differ by less differ only by rounding
KEY = "simulation.nuisances"


def latest_start(interval: Interval, time: float) -> float:
    """Before the first, that one's."""
    if interval.every is None or time < interval.time:
        return interval.time
    return interval.time + (time + SAME_TIME - interval.time) // interval.every * interval.every


def is_on(interval: Interval, time: float) -> bool:
    return 0 <= time + SAME_TIME - latest_start(interval, time) < interval.duration


class DisturbanceSchedule:
    """Gives the knocks, the load and each rotor's share of thrust at any time.

    Raises ScenarioError.
    """

    def __init__(self, nuisances: Nuisances, rotor_count: int, period: float) -> None:
        self._payloads = nuisances.payloads
        self._whole = np.ones(rotor_count)
        self._knocks, self._losses = [], []
        for index, knock in enumerate(nuisances.knocks):
            key = f"{KEY}.knocks.{index}"
            if knock.every is not None and knock.every < period:
                raise ScenarioError("is shorter than model.dt; lengthen it", f"{key}.every")
            parts = ("acceleration", "angular_acceleration")
            push = [shapes.vector(getattr(knock, part), f"{key}.{part}", 3) for part in parts]
            self._knocks.append((knock, np.concatenate(push)))
        numbers = range(1, rotor_count + 1)
        for index, loss in enumerate(nuisances.thrust_losses):
            if not set(rotors := numbers if loss.rotors is None else loss.rotors) <= set(numbers):
                key = f"{KEY}.thrust_losses.{index}.rotors"
                raise ScenarioError(f"must be rotor numbers from 1 to {rotor_count}", key)
            self._losses.append((loss, (1 - loss.keeps) * np.isin(numbers, rotors)))

    def next_change(self, time: float) -> float:
        """The first time after this at which something begins or ends."""
        times = [each.time for each in self._payloads] + [loss.time for loss, _ in self._losses]
        for knock, _ in self._knocks:
            start = latest_start(knock, time)
            times += [start, start + knock.duration, start + (knock.every or 0.0)]
        return min((each for each in times if each > time + SAME_TIME), default=math.inf)

    def push(self, time: float) -> Array | None:
        """An acceleration in the world, and an angular one in the body."""
        pushes = [push for knock, push in self._knocks if is_on(knock, time)]
        return np.sum(pushes, axis=0) if pushes else None

    def mass_scale(self, time: float) -> float:
        return math.prod(each.mass_scale for each in self._payloads if each.time <= time)

    def shares(self, time: float) -> Array:
        """Of each rotor's thrust that is left."""
        shares = self._whole
        for loss, lost in self._losses:
            if time > loss.time:
                shares = shares * (1 - lost * min((time - loss.time) / (loss.duration or 1e-12), 1))
        return shares
