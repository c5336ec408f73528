"""Whether this computer can keep a vehicle's period, found out before it flies."""

import time

from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.vehicles.formulation import Formulation

_TRIES = 3  # the quickest counts, as the first also fills the caches


def check_pace(formulation: Formulation, period: float, deadline: float) -> None:
    """Raises InputError if a full step takes longer than it may, even with a core to itself.

    That is its deadline, or half of the period if a user has chosen a shorter one.
    """
    allowed, least = min(max(deadline, period / 2), period), float("inf")
    for _ in range(_TRIES):
        started = time.thread_time()
        formulation.rehearse()
        least = min(least, time.thread_time() - started)
        if least <= allowed:
            return
    advice = "shorten controller.horizon, or list fewer model.failures"
    raise InputError(
        f"the controller cannot keep its period of {1e3 * period:g} ms on this computer: a step "
        f"takes {1e3 * least:.0f} ms, and may take {1e3 * allowed:g}; "
        f"{compiled.ADVICE if compiled.CORE is None else advice}"
    )
