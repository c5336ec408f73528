"""How the step keeps to a time budget, and how its memory holds over a long flight."""

import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from jmls_mpc_ros.onboard.controller import Controller
from jmls_mpc_ros.tools.benchmark.cases import Recorded

BUDGETS = (1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)  # s
ALLOWANCE = 1e-3  # s


def overruns(runs: Sequence[Recorded], budget: float) -> tuple[list[float], Counter[str]]:
    """Each step's time beyond the budget, and the count of each status."""
    beyond, statuses = [], Counter[str]()
    for scenario, steps in runs:
        controller = Controller(scenario)
        for state, belief in steps:
            started = time.perf_counter()
            command = controller.step(state, belief, time_budget=budget)
            beyond.append(time.perf_counter() - started - budget)
            statuses[command.status.value] += 1
    return beyond, statuses


def memory_over_time(recorded: Recorded, steps: int, samples: int) -> Iterator[tuple[int, float]]:
    """Resident MB of this process, as one controller goes round a recorded run with noise added."""
    controller, random = Controller(recorded.scenario), np.random.default_rng(0)
    for step in range(1, steps + 1):
        state, belief = recorded.steps[step % len(recorded.steps)]
        controller.step(state + 1e-3 * random.standard_normal(len(state)), belief)
        if step % (steps // samples) == 0:
            with open("/proc/self/statm", encoding="ascii") as pages:
                yield step, int(pages.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
