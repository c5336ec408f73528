"""How the step keeps to a time budget, and how its memory holds over a long flight."""

import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from jmls_mpc_ros.onboard.controller import Controller
from jmls_mpc_ros.onboard.estimator import Estimator
from jmls_mpc_ros.tools.benchmark.cases import Flight, Recorded

BUDGETS = (1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)  # s
ALLOWANCE = 3e-4  # s past its budget, within which a step counts as in time


def overruns(runs: Sequence[Recorded], budget: float) -> tuple[list[float], Counter[str]]:
    """Each step's time beyond the budget, and the count of each status."""
    beyond = []
    statuses = Counter[str]()
    for scenario, steps in runs:
        controller = Controller(scenario)
        for state, belief in steps:
            started = time.perf_counter()
            command = controller.step(state, belief, time_budget=budget)
            beyond.append(time.perf_counter() - started - budget)
            statuses[command.status.value] += 1
    return beyond, statuses


def memory_over_time(flight: Flight, steps: int, samples: int) -> Iterator[tuple[int, float]]:
    """Resident MB of this process, as one estimator and controller fly it again and again."""
    scenario, measurements, inputs = flight
    estimator, controller = Estimator(scenario), Controller(scenario)
    random = np.random.default_rng(0)
    for step in range(1, steps + 1):
        index = step % len(inputs)
        measurement = measurements[index] + 1e-3 * random.standard_normal(measurements.shape[1])
        estimate = estimator.update(measurement, inputs[index - 1])
        controller.step(estimate.state, estimate.belief, covariance=estimate.covariance)
        if step % (steps // samples) == 0:
            with open("/proc/self/statm", encoding="ascii") as pages:
                yield step, int(pages.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
