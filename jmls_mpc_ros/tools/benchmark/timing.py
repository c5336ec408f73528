"""Timing each method on recorded steps."""

import gc
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Command
from jmls_mpc_ros.core.condensed import Condensed
from jmls_mpc_ros.core.problem import Solver
from jmls_mpc_ros.core.solvers.clarabel_solver import ClarabelSolver
from jmls_mpc_ros.onboard.controller import ControlEngine, Controller
from jmls_mpc_ros.tools.benchmark.cases import Recorded
from jmls_mpc_ros.tools.benchmark.peers import OsqpPeer, PiqpPeer

PRODUCT, PLAIN, EXACT = "product", "plain", "exact"
PEERS = ("osqp", "piqp")
_SOLVERS: dict[str, Callable[[Condensed], Solver]] = {
    PLAIN: lambda condensed: ClarabelSolver(condensed, time.perf_counter, precise=False),
    EXACT: lambda condensed: ClarabelSolver(condensed, time.perf_counter),
    "osqp": OsqpPeer,
    "piqp": PiqpPeer,
}


class Timed(NamedTuple):
    start_up: float  # s
    seconds: list[float]
    commands: list[Command]


def installed_peers() -> list[str]:
    return [peer for peer in PEERS if find_spec(peer) is not None]


def time_run(method: str, recorded: Recorded) -> Timed:
    """A new controller each run, so nothing carries over. Its start-up is timed apart."""
    started = time.perf_counter()
    step: Callable[[Array, Array], Command]
    if method == PRODUCT:
        step = Controller(recorded.scenario).step
    else:
        engine = ControlEngine(recorded.scenario, solver_for=_SOLVERS[method])

        def step(state: Array, belief: Array) -> Command:
            return engine.step(0.0, state, belief)

    timed = Timed(time.perf_counter() - started, [], [])
    gc.collect()
    for state, belief in recorded.steps:
        started = time.perf_counter()
        command = step(state, belief)
        timed.seconds.append(time.perf_counter() - started)
        timed.commands.append(command)
    return timed


def time_runs(methods: Sequence[str], runs: Sequence[Recorded]) -> dict[str, list[Timed]]:
    """The methods take turns run by run, so that a slow spell of the machine meets them all."""
    results = [{method: time_run(method, run) for method in methods} for run in runs]
    return {method: [result[method] for result in results] for method in methods}


def merged(parts: Sequence[Timed]) -> Timed:
    return Timed(
        float(np.mean([part.start_up for part in parts])),
        [seconds for part in parts for seconds in part.seconds],
        [command for part in parts for command in part.commands],
    )


def time_in_new_process(method: str, recorded: Recorded) -> tuple[Timed, float]:
    """Also gives that process's peak resident memory, in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_time_with_memory, method, recorded).result()


def _time_with_memory(method: str, recorded: Recorded) -> tuple[Timed, float]:
    timed = time_run(method, recorded)
    # getrusage would report the parent's peak too: Linux carries it across exec.
    with open("/proc/self/status", encoding="ascii") as status:
        peak = next(line for line in status if line.startswith("VmHWM"))
    return timed, int(peak.split()[1]) * 1024 / 1e6
