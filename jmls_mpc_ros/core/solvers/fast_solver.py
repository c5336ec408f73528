"""The default solver: warm DAQP workspaces, with Clarabel behind them."""

import math
from collections import OrderedDict
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.condensed import Condensed
from jmls_mpc_ros.core.problem import Clock, Plan, Request, Solver, Verdict
from jmls_mpc_ros.core.solvers.daqp_model import ITERATION_LIMIT
from jmls_mpc_ros.core.solvers.probe import Probe
from jmls_mpc_ros.core.solvers.workspace import Workspace

# A warm solve takes tens of iterations. An infeasible one takes hundreds, and a probe is quicker.
_HOPEFUL_ITERATIONS = 40
_CACHE_BYTES = 64e6
_PREPARED_BYTES = 48e6


class FastSolver:
    """One probe per set of modes and horizon, and one workspace per likeliest mode as well."""

    warm = True

    def __init__(self, condensed: Condensed, clock: Clock, backstop: Solver) -> None:
        self._condensed, self._clock, self._backstop = condensed, clock, backstop
        self._cache: OrderedDict[tuple[object, ...], Probe | Workspace] = OrderedDict()
        self._previous: Workspace | None = None  # the last one used
        self._planned: Workspace | None = None  # the last one that gave a plan

    def prepare(self, cases: Iterable[tuple[Request, int]]) -> None:
        for request, horizon in cases:
            if self._memory() > _PREPARED_BYTES:
                return
            self._probe_for(request, horizon).solve(request.parameters, self._clock, math.inf)
            with suppress(np.linalg.LinAlgError):  # the backstop will take this case
                workspace = self._workspace_for(request, horizon)
                workspace.solve(request.parameters, self._clock, math.inf, ITERATION_LIMIT)

    def probe(self, request: Request, horizon: int, deadline: float) -> Verdict:
        if self._clock() >= deadline:
            return Verdict.OUT_OF_TIME
        probe = self._probe_for(request, horizon)
        verdict = probe.solve(request.parameters, self._clock, deadline)
        if verdict is Verdict.UNDECIDED:
            probe.restart()
            verdict = probe.solve(request.parameters, self._clock, deadline)
        if verdict is Verdict.UNDECIDED:
            probe.restart()
            return self._backstop.probe(request, horizon, deadline)
        return verdict

    def optimise(
        self, request: Request, horizon: int, deadline: float, hopeful: bool = False
    ) -> Plan | Verdict:
        if self._clock() >= deadline:
            return Verdict.OUT_OF_TIME
        try:
            outcome = self._optimise(request, horizon, deadline, hopeful)
        except np.linalg.LinAlgError:
            outcome = Verdict.UNDECIDED
        if isinstance(outcome, Plan):
            self._planned = self._previous
            return outcome
        if outcome is Verdict.OUT_OF_TIME:
            return outcome
        # The cost can be badly conditioned, so its solve is never believed on infeasibility.
        if hopeful:
            return Verdict.UNDECIDED
        if not request.soft:
            verdict = self.probe(request, horizon, deadline)
            if verdict is not Verdict.FEASIBLE:
                return verdict
        return self._backstop.optimise(request, horizon, deadline)

    def _optimise(
        self, request: Request, horizon: int, deadline: float, hopeful: bool
    ) -> Plan | Verdict:
        workspace = self._workspace_for(request, horizon)
        iterations = _HOPEFUL_ITERATIONS if hopeful else ITERATION_LIMIT
        outcome = workspace.solve(request.parameters, self._clock, deadline, iterations)
        if hopeful or isinstance(outcome, Plan) or outcome is Verdict.OUT_OF_TIME:
            return outcome
        workspace.start_from(self._no_guess(request))
        return workspace.solve(request.parameters, self._clock, deadline, iterations)

    def _no_guess(self, request: Request) -> Array:
        return np.zeros((len(request.query.modes), self._condensed.row_count))

    def _probe_for(self, request: Request, horizon: int) -> Probe:
        key = (request.query.modes, horizon)
        probe = self._cache.get(key)
        if not isinstance(probe, Probe) or probe.frame_count != self._condensed.frame_count:
            probe = Probe(self._condensed, request.query.modes, horizon)
            self._store(key, probe)
        self._cache.move_to_end(key)
        return probe

    def _workspace_for(self, request: Request, horizon: int) -> Workspace:
        query = request.query
        key = (query.modes, horizon, query.weights.index(1.0), request.soft)
        workspace = self._cache.get(key)
        if not isinstance(workspace, Workspace):
            workspace = None
        guess = self._guess(request, horizon, workspace)
        if workspace is None:
            guess = self._no_guess(request) if guess is None else guess
            workspace = Workspace(self._condensed, query, horizon, request.soft, guess)
            self._store(key, workspace)
        elif workspace.query != query or workspace.frame_count != self._condensed.frame_count:
            workspace.rebuild(query, workspace.active_set() if guess is None else guess)
        elif guess is not None:
            workspace.start_from(guess)
        self._cache.move_to_end(key)
        self._previous = workspace
        return workspace

    def _guess(self, request: Request, horizon: int, workspace: Workspace | None) -> Array | None:
        """The last plan's active set, where that is a better start than the workspace's own.

        The active set follows the end of the consensus, so it shifts by the change in h. That
        beats a stale set only when h has dropped by one, as it does when a plan is played out.
        """
        source = self._planned
        if source is None or workspace in (source, self._previous):
            return None
        drop = source.horizon - horizon
        if source.query.modes != request.query.modes or (workspace and drop != 1):
            return None
        return self._condensed.shifted(source.active_set(), drop)

    def _store(self, key: tuple[object, ...], entry: Probe | Workspace) -> None:
        self._cache.pop(key, None)
        excess = self._memory() + entry.memory - _CACHE_BYTES
        # The last few stay whatever their size: a step needs them all.
        while excess > 0 and len(self._cache) > 2:
            excess -= self._cache.popitem(last=False)[1].memory
        self._cache[key] = entry

    def _memory(self) -> int:
        return sum(entry.memory for entry in self._cache.values())
