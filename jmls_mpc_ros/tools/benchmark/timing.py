"""Timing each method on recorded steps."""

import gc
import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context
from typing import NamedTuple, Protocol

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Command, Status
from jmls_mpc_ros.core.problem import Solver
from jmls_mpc_ros.core.solvers.choice import make_solver
from jmls_mpc_ros.core.solvers.clarabel_solver import ClarabelSolver
from jmls_mpc_ros.onboard.controller import Controller
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.tools.benchmark.cases import Recorded
from jmls_mpc_ros.tools.benchmark.peers import hpipm, multistage_piqp
from jmls_mpc_ros.tools.benchmark.peers.stage_tree import ConsensusQp
from jmls_mpc_ros.tools.benchmark.peers.whole_search import OsqpPeer, PiqpPeer


class OneQpPeer(Protocol):
    """Another solver, which is told h* and timed on that one QP."""

    def solve(self, qp: ConsensusQp) -> tuple[float, Array | None]:
        """The seconds inside the solver, and the first input, or None if it fails."""


PRODUCT, PLAIN, EXACT, HPIPM = "product", "plain", "exact", "hpipm, one QP"
# These take the whole step, search and all.
_SOLVERS: dict[str, Callable[[], Solver]] = {
    PLAIN: lambda: ClarabelSolver(time.perf_counter, "plain"),
    EXACT: lambda: ClarabelSolver(time.perf_counter),
    "daqp": lambda: make_solver("daqp", time.perf_counter),
    "osqp": OsqpPeer,
    "piqp": PiqpPeer,
}
SEARCH_PEERS = ("daqp", "osqp", "piqp")
# These are told h*, and only their solve of that one QP is timed.
ONE_QP_PEERS: dict[str, tuple[Callable[[], bool], Callable[[], OneQpPeer]]] = {
    HPIPM: (hpipm.installed, hpipm.HpipmPeer),
    "piqp multistage, one QP": (multistage_piqp.installed, multistage_piqp.MultistagePiqpPeer),
}


class Timed(NamedTuple):
    """One method's times and answers, over one recorded run."""

    start_up: float  # s
    seconds: list[float]  # NaN where the method had nothing to solve
    commands: list[Command]


def is_installed(peer: str) -> bool:
    return ONE_QP_PEERS[peer][0]() if peer in ONE_QP_PEERS else find_spec(peer) is not None


def time_run(method: str, recorded: Recorded) -> Timed:
    """A new controller each run, so nothing carries over. Its start-up is timed apart."""
    if method in ONE_QP_PEERS:
        return _time_one_qp(ONE_QP_PEERS[method][1](), recorded)
    started = time.perf_counter()
    step: Callable[[Array, Array], Command]
    if method == PRODUCT:
        step = Controller(recorded.scenario).step
    else:
        engine = ControlEngine(recorded.scenario, solver=_SOLVERS[method]())

        def step(state: Array, belief: Array) -> Command:
            now = len(timed.seconds) * recorded.scenario.dt
            command = engine.step(now, state, belief)
            engine.commands.add(now, command.input)
            return command

    timed = Timed(time.perf_counter() - started, [], [])
    gc.collect()
    for state, belief in recorded.steps:
        started = time.perf_counter()
        command = step(state, belief)
        timed.seconds.append(time.perf_counter() - started)
        timed.commands.append(command)
    return timed


def _time_one_qp(peer: OneQpPeer, recorded: Recorded) -> Timed:
    """A step that is infeasible has no such QP, and is left out."""
    engine, timed = ControlEngine(recorded.scenario), Timed(np.nan, [], [])
    for index, (state, belief) in enumerate(recorded.steps):
        now = index * recorded.scenario.dt
        command, seconds = engine.step(now, state, belief), np.nan
        engine.commands.add(now, command.input)
        if command.status is Status.OPTIMAL:
            problem, horizon = engine.formulation.problem, command.consensus_horizon
            seconds, first = peer.solve(
                ConsensusQp(problem.stages(), np.array(problem.query.weights), horizon)
            )
            failed = Command(command.input, 0, Status.HELD)
            command = failed if first is None else Command(first, horizon, Status.OPTIMAL)
        timed.seconds.append(seconds)
        timed.commands.append(command)
    return timed


def time_runs(
    quick: Sequence[str], slow: Sequence[str], runs: Sequence[Recorded]
) -> dict[str, list[list[Timed]]]:
    """By method and run, each time that it was timed.

    The methods take turns run by run, and the quick ones go before and after the first two slow
    ones, so that a slow spell of the machine meets them all.
    """
    order = [*quick, *slow[:1], *quick, *slow[1:2], *quick, *slow[2:]]
    results: dict[str, list[list[Timed]]] = {method: [[] for _ in runs] for method in order}
    for index, run in enumerate(runs):
        for method in order:
            results[method][index].append(time_run(method, run))
    return results


def peak_memory(method: str, recorded: Recorded) -> float:
    """Of a new process that runs this one method, in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_run_for_memory, method, recorded).result()


def _run_for_memory(method: str, recorded: Recorded) -> float:
    logging.disable(logging.WARNING)
    time_run(method, recorded)
    # getrusage would report the parent's peak too: Linux carries it across exec.
    with open("/proc/self/status", encoding="ascii") as status:
        peak = next(line for line in status if line.startswith("VmHWM"))
    return int(peak.split()[1]) * 1024 / 1e6
