"""The benchmark's parts, each as a table whose rows are measured as they are read."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.tools.benchmark import obstacles as among_obstacles
from jmls_mpc_ros.tools.benchmark import robustness
from jmls_mpc_ros.tools.benchmark.cases import (
    GROWTH,
    PAPER_CASES,
    Recorded,
    record_case,
    record_flight,
    record_growth,
)
from jmls_mpc_ros.tools.benchmark.cycle import installed_paths, time_cycles
from jmls_mpc_ros.tools.benchmark.timing import (
    EXACT,
    HPIPM,
    ONE_QP_PEERS,
    PLAIN,
    PRODUCT,
    SEARCH_PEERS,
    Timed,
    is_installed,
    peak_memory,
    time_run,
    time_runs,
)

Rows = Iterator[list[str]]  # the first is the header
Repeats = Sequence[Sequence[Timed]]  # by run, each time that one method was timed

_MEMORY_STEPS = 1_000_000  # cycles, which is over five hours at 50 Hz
_MEMORY_SAMPLES = 10  # rows of its table
_OBSTACLE_TURNS = 5  # flights with each size of cloud, in turn
_GUARANTEED_CASES = ("rendezvous", "mineshaft")
_FEWEST_DEADLINE_STEPS = 200  # in a case; a shorter one is flown again


@dataclass(frozen=True)
class Settings:
    """What the command line asks of the benchmark."""

    cases: Sequence[str]
    runs: int
    peer_runs: int
    seed: int
    overrides: Mapping[str, Any]

    def record(self, case: str) -> list[Recorded]:
        return record_case(case, self.runs, self.seed, self.overrides)


def row_count(part: str, settings: Settings) -> int:
    counts = {
        "speed": sum(2 + len(_one_qp_peers() + _search_peers(case)) for case in settings.cases),
        "cycle": len(installed_paths()),
        "growth": len(GROWTH),
        "memory": _MEMORY_SAMPLES,
        "guarantee": len(_GUARANTEED_CASES),
        "obstacles": len(among_obstacles.SIZES),
    }
    return counts.get(part, len(robustness.BUDGETS))


def speed(settings: Settings) -> Rows:
    """Times in ms, ratios on the same steps, and agreement with tight-tolerance Clarabel"""
    yield [
        *("case", "method", "mean", "p99", "worst", "mean ratio", "p99 ratio", "over product"),
        *("same h*", "input error", "start-up"),
    ]
    for case in settings.cases:
        runs, peers = settings.record(case), _one_qp_peers()
        quick = [PRODUCT, *(peer for peer in peers if peer == HPIPM)]
        slow = [PLAIN, EXACT, *(peer for peer in peers if peer != HPIPM)]
        # A peer's whole search takes up to a second a step, so those get the first runs only.
        first = time_runs(quick, slow + _search_peers(case), runs[: settings.peer_runs])
        rest = time_runs(quick, slow, runs[settings.peer_runs :])
        timed = {method: first[method] + rest.get(method, []) for method in first}
        for method in (PRODUCT, PLAIN, *peers, *_search_peers(case)):
            yield [case, method, *_speed_cells(method, timed)]


def _speed_cells(method: str, timed: Mapping[str, Repeats]) -> list[str]:
    own = timed[method]
    (mean, p99, worst), plain, product = (
        _statistics(timed[name], own) for name in (method, PLAIN, PRODUCT)
    )
    start_up = 1e3 * np.mean([repeat.start_up for run in own for repeat in run])
    return [
        *map(_figure, (mean, p99, worst)),
        *map(_ratio, (plain[0] / mean, plain[1] / p99, mean / product[0])),
        *_agreement(own, timed[EXACT]),
        _figure(start_up),
    ]


def cycle(settings: Settings) -> Rows:
    """The hexacopter's whole cycle, Estimator.update and Controller.step, in ms"""
    yield ["path", "estimator", "controller", "cycle", "p99", "worst", "over the first"]
    timed = time_cycles(installed_paths(), settings.overrides)
    first = next(iter(timed.values()))
    for path, seconds in timed.items():
        figures = (*1e3 * seconds.mean(axis=0), *_summary(seconds.sum(axis=1)))
        yield [path, *map(_figure, figures), _ratio(seconds.mean() / first.mean())]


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
        "hpipm over product",
    ]
    quick = [PRODUCT, *([HPIPM] if is_installed(HPIPM) else [])]
    for modes, horizon in GROWTH:
        recorded = record_growth(modes, horizon, settings.overrides)
        timed = time_runs(quick, [PLAIN], [recorded])
        (mean, _, worst), plain = (
            _statistics(timed[name], timed[PRODUCT]) for name in (PRODUCT, PLAIN)
        )
        memory, plain_memory = (peak_memory(name, recorded) for name in (PRODUCT, PLAIN))
        lead = np.nan
        if HPIPM in timed:
            lead = (
                _statistics(timed[HPIPM], timed[HPIPM])[0]
                / _statistics(timed[PRODUCT], timed[HPIPM])[0]
            )
        figures = map(_figure, (mean, worst, memory, plain[0], plain_memory))
        yield [str(modes), str(horizon), *figures, _ratio(plain[0] / mean), _ratio(lead)]


def deadline(settings: Settings) -> Rows:
    """Steps that return within their budget plus 0.3 ms, over these cases"""
    yield [
        "budget (ms)",
        "steps",
        "in time",
        "in time, worst case",
        "worst overrun (ms)",
        "statuses",
    ]
    cases = [settings.record(case) for case in settings.cases]
    cases = [
        runs * math.ceil(_FEWEST_DEADLINE_STEPS / sum(len(run.steps) for run in runs))
        for runs in cases
    ]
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
    """Resident memory of this process, over 1,000,000 cycles of one hexacopter"""
    yield ["steps", "MB"]
    flight = record_flight(settings.overrides)
    for steps, megabytes in robustness.memory_over_time(flight, _MEMORY_STEPS, _MEMORY_SAMPLES):
        yield [str(steps), f"{megabytes:.1f}"]


def guarantee(settings: Settings) -> Rows:
    """What the safety filter adds to a step, beside the plain method's whole step, in ms"""
    yield [
        *("case", "steps", "covered", "added: median", "mean", "p99", "worst"),
        *("plain: mean", "p99", "plain mean over added p99", "plain p99 over added p99"),
    ]
    on = replace(settings, overrides={"controller.guarantee": {}, **settings.overrides})
    for case in _GUARANTEED_CASES:
        added = []
        plain = []
        covered = 0
        for run in on.record(case):
            bare = run._replace(scenario=run.scenario.changed({"controller.guarantee": None}))
            guarded, alone = time_run(PRODUCT, run), time_run(PRODUCT, bare)
            added += np.subtract(guarded.seconds, alone.seconds).tolist()
            plain += time_run(PLAIN, bare).seconds
            covered += sum(command.guaranteed for command in guarded.commands)
        own = _summary(np.array(added))
        mean, p99, _ = _summary(np.array(plain))
        figures = map(_figure, (1e3 * float(np.median(added)), *own, mean, p99))
        ratios = map(_ratio, (mean / own[1], p99 / own[1]))
        yield [case, str(len(added)), str(covered), *figures, *ratios]


def obstacles(settings: Settings) -> Rows:
    """A flight in real time, inside a box or scans at 10 Hz: times in ms, and memory in MB"""
    yield [
        *("points", "step", "p99", "p99 over the box's", "late start, p99"),
        *("time for a cloud", "memory for a cloud"),
    ]
    fly, sizes = partial(among_obstacles.fly, overrides=settings.overrides), among_obstacles.SIZES
    turns = [[fly(size, paced=True) for size in sizes] for _ in range(_OBSTACLE_TURNS)]
    flights = list(zip(*turns, strict=True))
    steps = [_summary(np.concatenate([flight.steps for flight in own])) for own in flights]
    for size, own, (mean, p99, _) in zip(sizes, flights, steps, strict=True):
        late = _summary(np.concatenate([flight.delays for flight in own]))[1]
        cloud = _summary(np.array(fly(size, paced=False).clouds))[0]
        megabytes = fly(size, paced=False, traced=True).memory or math.nan
        yield [
            *(f"{size:,}" if size else "a box", _figure(mean), _figure(p99)),
            *(_ratio(p99 / steps[0][1]), *map(_figure, (late, cloud, megabytes))),
        ]


def _one_qp_peers() -> list[str]:
    return list(filter(is_installed, ONE_QP_PEERS))


def _search_peers(case: str) -> list[str]:
    return list(filter(is_installed, SEARCH_PEERS)) if case in PAPER_CASES else []


def _statistics(timed: Repeats, like: Repeats) -> tuple[float, float, float]:
    """Over every repeat, on the runs and steps that `like` was timed on."""
    parts = [
        np.array(repeat.seconds)[np.isfinite(other[0].seconds)]
        for run, other in zip(timed, like, strict=False)
        for repeat in run
    ]
    return _summary(np.concatenate(parts))


def _summary(seconds: Array) -> tuple[float, float, float]:
    """The mean, the 99th percentile and the worst, in ms."""
    milliseconds = 1e3 * seconds if len(seconds) else np.array([np.nan])
    return (
        float(milliseconds.mean()),
        float(np.percentile(milliseconds, 99)),
        float(milliseconds.max()),
    )


def _agreement(timed: Repeats, exact: Repeats) -> list[str]:
    """How often h* is the same, and the largest difference in the input where it is."""
    pairs = [
        (ours, theirs)
        for (own, *_), (reference, *_) in zip(timed, exact, strict=False)
        for ours, theirs, seconds in zip(own.commands, reference.commands, own.seconds, strict=True)
        if math.isfinite(seconds)
    ]
    same = [
        float(np.abs(ours.input - theirs.input).max())
        for ours, theirs in pairs
        if (ours.consensus_horizon, ours.status) == (theirs.consensus_horizon, theirs.status)
    ]
    return [f"{len(same)} of {len(pairs)}", f"{max(same, default=np.nan):.1e}"]


def _figure(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.3g}" if value < 100 else f"{value:.0f}"


def _ratio(value: float) -> str:
    return _figure(value) and f"{_figure(value)}x"
