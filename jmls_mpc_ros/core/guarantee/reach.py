"""How far an assumption can be stretched before cover is lost."""

import math
from collections.abc import Callable

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.guarantee.design import Design
from jmls_mpc_ros.core.guarantee.safety_filter import SafetyFilter

_HALVINGS = 10  # of the logarithm's range; over 12 decades, that leaves 3%


def covers(design: Design, mode: int, state: Array) -> bool:
    """As a first step."""
    safety_filter = SafetyFilter(design, mode)
    safety_filter.observe(state, mode, None, skipped=False)
    return safety_filter.choose(design.periods.middle, lambda: math.inf).input is not None


def largest_size(holds: Callable[[float], bool], low: float, high: float) -> float | None:
    """Rounded down to two digits. None if not even `low` holds."""
    if not holds(low):
        return None
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    unit = 10.0 ** (math.floor(math.log10(low)) - 1)
    return math.floor(low / unit) * unit


def largest_count(holds: Callable[[int], bool], most: int) -> int:
    """0 if not even 1 holds."""
    low, high = 0, most + 1
    while high - low > 1:
        middle = min((low + high) // 2, 2 * low + 1)  # a large count is slow to try
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
