"""What the pace is derived from."""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.input_rate import InputRate
from jmls_mpc_ros.core.pacing.scales import Scales
from jmls_mpc_ros.core.problem import Box
from jmls_mpc_ros.core.system import Dynamics


class Noise(NamedTuple):
    """Covariances of a filter in its steady state."""

    correction: Array  # of what the measurements add to the estimate in a prediction step
    error: Array  # of the estimate


class Terms(NamedTuple):
    """All but the dynamics and the walls, which may change in flight."""

    Q: Array
    R: Array
    goal_metric: Array  # the distance from the reference that a resting place minimises
    priority: float  # a factor on that metric, for the entries of a reference that are not zero
    box: Box
    rate: InputRate
    scales: Scales
    step: float  # s
    horizon: int
    delay: int  # steps for which a new mode gets the old one's input
    has_lead: bool  # the first step's barriers only have to stay above zero
    noise: Noise | None
    margin: float | None  # from each wall, as `SafeSet.inset` takes it


def without_fixed_inputs(dynamics: Dynamics, box: Box) -> Dynamics:
    """An input whose bounds are equal is part of the constant."""
    fixed = box.input_min == box.input_max
    A, B, c = dynamics
    return Dynamics(A, B * ~fixed, c + B @ np.where(fixed, box.input_min, 0.0))
