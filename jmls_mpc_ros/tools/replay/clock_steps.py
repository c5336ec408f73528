"""Where a log's time turns back, as when a clock is set or a bag is played in a loop."""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array

_NEIGHBOURS = 3  # stamps on each side that must agree, so that a stray one is no step
_LEAST_STEP = 0.3  # s; it takes about so long to confirm a failure, so less cannot hide one


class ClockStep(NamedTuple):
    """A lasting step back in the stamps of one topic."""

    first: int  # the number of the first message after it
    size: float  # s that would undo it


def clock_steps(times: Array) -> list[ClockStep]:
    """`times` are in s, in the log's order."""
    steps = []
    for first in (np.flatnonzero(np.diff(times) <= -_LEAST_STEP) + 1).tolist():
        if not _NEIGHBOURS <= first <= len(times) - _NEIGHBOURS:
            continue
        before, after = np.split(times[first - _NEIGHBOURS : first + _NEIGHBOURS], 2)
        if before.min() > after[0] and after.max() < before[-1]:
            period = abs(after[-1] - after[0]) / (_NEIGHBOURS - 1)
            steps.append(ClockStep(first, float(before[-1] - after[0] + period)))
    return steps


def clock_doubt(topic: str, times: Array) -> str:
    """Why finding no failure in this topic would prove nothing; empty if it has no step."""
    if not (steps := clock_steps(times)):
        return ""
    longest = max(step.size for step in steps)
    return f"the time of {topic} turns back by {longest:.3g} s, which can hide a failure"
