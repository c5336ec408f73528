"""Refuses timeouts and delays so long that they must have been written in milliseconds."""

import math

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema.sections import Sections

MOST_PERIODS = 1000  # a wait lasts a period or more, so one that is in ms reads as at least this
ALWAYS_ALLOWED = 10.0  # s; a loop of over 100 Hz may still wait that long for a slow sensor

# The latencies of the model and of the plant have tighter limits of their own.
_KEYS = (
    "controller.barrier_lead",
    "controller.hold_time",
    "controller.max_detection_delay",
    "controller.velocity_timeout",
    "controller.guarantee.detection_delay",
    "estimator.detection_delay",
    "obstacles.timeout",
    "simulation.plant.spin_down",
)


def wait_problem(seconds: float, period: float) -> str:
    """Why that cannot be meant as a wait in a loop of this period, in s; or else nothing."""
    if seconds <= ALWAYS_ALLOWED or seconds / MOST_PERIODS < period:
        return ""
    return (
        f"is {seconds:g} seconds, and no timeout or delay lasts {MOST_PERIODS} control periods; "
        f"for {seconds:g} ms, write {seconds / 1000:g}"
    )


def check_waits(spec: Sections) -> None:
    """Infinity is no slip of the unit, and each key says for itself whether it takes that."""
    for key in _KEYS:
        value: object = spec
        for name in key.split("."):
            value = getattr(value, name, None)
        if not isinstance(value, float) or value == math.inf:
            continue
        if problem := wait_problem(value, spec.model.dt):
            raise ScenarioError(problem, key)
