"""The benchmark's parts, each as a table whose rows are measured as they are read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jmls_mpc_ros.tools.benchmark import robustness
from jmls_mpc_ros.tools.benchmark.cases import (
    GROWTH,
    Recorded,
    record_case,
    record_growth,
    record_scenario,
)
from jmls_mpc_ros.tools.benchmark.timing import (
    EXACT,
    PLAIN,
    PRODUCT,
    Timed,
    installed_peers,
    merged,
    time_in_new_process,
    time_runs,
)

Rows = Iterator[list[str]]  # the first is the header

_MEMORY_SAMPLES = 5


@dataclass(frozen=True)
class Settings:
    cases: Sequence[str]
    runs: int
    peer_runs: int
    seed: int
    overrides: Mapping[str, Any]

    def record(self, case: str) -> list[Recorded]:
        return record_case(case, self.runs, self.seed, self.overrides)


def row_count(part: str, settings: Settings) -> int:
    methods = 2 + len(installed_peers())
    counts = {
        "speed": methods * len(settings.cases),
        "growth": len(GROWTH),
        "memory": _MEMORY_SAMPLES,
    }
    return counts.get(part, len(robustness.BUDGETS))


def speed(settings: Settings) -> Rows:
    """Times in ms, ratios over the plain method, and agreement with tight-tolerance Clarabel"""
    yield [
        "case",
        "method",
        "mean",
        "p99",
        "worst",
        "mean ratio",
        "p99 ratio",
        "same h*",
        "input error",
        "start-up",
    ]
    for case in settings.cases:
        runs = settings.record(case)
        # The peers take up to a second a step, so they get the first runs only. Each ratio is
        # over the plain method on the same steps.
        first = time_runs([PRODUCT, PLAIN, EXACT, *installed_peers()], runs[: settings.peer_runs])
        rest = time_runs([PRODUCT, PLAIN, EXACT], runs[settings.peer_runs :])
        whole = {method: merged(first[method] + rest[method]) for method in rest}
        yield from (_speed_row(case, method, whole) for method in (PRODUCT, PLAIN))
        part = {method: merged(timed) for method, timed in first.items()}
        yield from (_speed_row(case, peer, part) for peer in installed_peers())


def _speed_row(case: str, method: str, timed: Mapping[str, Timed]) -> list[str]:
    own, plain = _statistics(timed[method]), _statistics(timed[PLAIN])
    ratios = [f"{plain[index] / own[index]:.3g}x" for index in (0, 1)]
    agreement = _agreement(timed[method], timed[EXACT])
    return [
        case,
        method,
        *map(_figure, own),
        *ratios,
        *agreement,
        _figure(1e3 * timed[method].start_up),
    ]


def growth(settings: Settings) -> Rows:
    """Growth with modes and horizon: step time in ms, and peak memory of the process in MB"""
    yield [
        "modes",
        "horizon",
        "mean",
        "worst",
        "memory",
        "plain mean",
        "plain memory",
        "mean ratio",
    ]
    for modes, horizon in GROWTH:
        recorded = record_growth(modes, horizon, settings.overrides)
        (product, memory), (plain, plain_memory) = (
            time_in_new_process(m, recorded) for m in (PRODUCT, PLAIN)
        )
        (mean, _, worst), plain_mean = _statistics(product), _statistics(plain)[0]
        figures = map(_figure, (mean, worst, memory, plain_mean, plain_memory))
        yield [str(modes), str(horizon), *figures, f"{plain_mean / mean:.3g}x"]


def deadline(settings: Settings) -> Rows:
    """Steps that return within their budget plus 1 ms, over these cases and the hexacopter"""
    yield [
        "budget (ms)",
        "steps",
        "in time",
        "in time, worst case",
        "worst overrun (ms)",
        "statuses",
    ]
    cases = [settings.record(case) for case in settings.cases]
    cases.append([record_scenario("hexacopter", settings.overrides)])
    for budget in robustness.BUDGETS:
        beyond, statuses = zip(*(robustness.overruns(runs, budget) for runs in cases), strict=True)
        everything = np.concatenate(beyond)
        shares = [np.mean(np.array(part) <= robustness.ALLOWANCE) for part in (everything, *beyond)]
        counts = ", ".join(
            f"{n} {name}" for name, n in sum(statuses[1:], statuses[0]).most_common()
        )
        worst = _figure(1e3 * max(everything.max(), 0.0))
        yield [
            f"{1e3 * budget:g}",
            str(len(everything)),
            f"{shares[0]:.2%}",
            f"{min(shares):.2%}",
            worst,
            counts,
        ]


def memory(settings: Settings) -> Rows:
    """Resident memory of this process, over 100,000 steps of one hexacopter controller"""
    yield ["steps", "MB"]
    recorded = record_scenario("hexacopter", settings.overrides)
    for steps, megabytes in robustness.memory_over_time(recorded, 100_000, _MEMORY_SAMPLES):
        yield [str(steps), f"{megabytes:.1f}"]


def _statistics(timed: Timed) -> tuple[float, float, float]:
    milliseconds = 1e3 * np.array(timed.seconds)
    return (
        float(milliseconds.mean()),
        float(np.percentile(milliseconds, 99)),
        float(milliseconds.max()),
    )


def _agreement(timed: Timed, exact: Timed) -> list[str]:
    """How often h* is the same, and the largest difference in the input where it is."""
    same = [
        float(np.abs(ours.input - theirs.input).max())
        for ours, theirs in zip(timed.commands, exact.commands, strict=True)
        if (ours.consensus_horizon, ours.status) == (theirs.consensus_horizon, theirs.status)
    ]
    return [f"{len(same)} of {len(exact.commands)}", f"{max(same, default=np.nan):.1e}"]


def _figure(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"
