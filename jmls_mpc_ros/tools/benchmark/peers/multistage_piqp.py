"""PIQP's multistage backend on one consensus QP."""

import time
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.tools.benchmark.peers.stage_tree import ConsensusQp, Stage, spans, stages

# All tuned on the benchmark's own cases, for the least time with first inputs good to 1e-2.
_TRUNK_STEPS = 10  # shared steps that are condensed into one stage
_BRANCH_STEPS = 7  # a mode's own steps, likewise
_SETTINGS = {
    "eps_abs": 1e-3,
    "eps_duality_gap_abs": 1e-3,
    "tau": 0.999,
    "rho_init": 1e-7,
    "delta_init": 1e-7,
    "reg_lower_limit": 1e-7,
}


def installed() -> bool:
    return find_spec("piqp") is not None


class MultistagePiqpPeer:
    """Solves one QP in PIQP, which has no warm start. It keeps a solver per structure."""

    def __init__(self) -> None:
        self._kept: dict[tuple[object, ...], tuple[list[bytes], Any]] = {}

    def solve(self, qp: ConsensusQp) -> tuple[float, Array | None]:
        """The seconds inside PIQP, and the first input, or None if it reports a failure."""
        tree = spans(qp, _TRUNK_STEPS, _BRANCH_STEPS)
        data = stages(qp, tree)
        solver = self._loaded((tree, qp.data.B.shape, qp.data.keep.shape), _sparse_problem(data))
        started = time.perf_counter()
        status = solver.solve()
        seconds = time.perf_counter() - started
        if status.name != "PIQP_SOLVED":
            return seconds, None
        root = np.array(solver.result.x[-len(data[0].gradient) :])
        return seconds, root[: len(qp.data.R)]

    def _loaded(self, key: tuple[object, ...], problem: dict[str, Any]) -> Any:
        # An update must keep the places of the non-zeros, and which sides are open.
        pattern = [np.isfinite(problem[side]).tobytes() for side in ("h_l", "h_u")]
        for matrix in (problem["P"], problem["A"], problem["G"]):
            pattern += [matrix.indptr.tobytes(), matrix.indices.tobytes()]
        kept_pattern, solver = self._kept.get(key, (None, None))
        if solver is not None and pattern == kept_pattern:
            solver.update(**problem)
        else:
            solver = _new_solver(problem)
            self._kept[key] = (pattern, solver)
        return solver


def _new_solver(problem: dict[str, Any]) -> Any:
    import piqp

    solver = piqp.SparseSolver()
    solver.settings.kkt_solver = piqp.KKTSolver.sparse_multistage
    for name, value in _SETTINGS.items():
        setattr(solver.settings, name, value)
    solver.setup(**problem)
    return solver


def _sparse_problem(data: Sequence[Stage]) -> dict[str, Any]:
    """PIQP's arguments. It looks for a block-tridiagonal matrix with an arrow at its end.

    So the stages go in reverse: each branch from its leaf, and the trunk, which joins them, last.
    """
    ordered = data[::-1]
    dynamics: list[list[sparse.spmatrix | None]] = [[None] * len(data) for _ in data]
    for index, stage in enumerate(data):
        states = sparse.eye(len(stage.drift), len(stage.gradient), len(stage.input_min))
        dynamics[-1 - index][-1 - index] = states
        if stage.parent >= 0:
            dynamics[-1 - index][-1 - stage.parent] = sparse.csc_matrix(-stage.transition)
    return {
        "P": _block_diagonal([np.triu(stage.hessian) for stage in ordered]),
        "c": np.concatenate([stage.gradient for stage in ordered]),
        "A": sparse.bmat(dynamics, format="csc"),
        "b": np.concatenate([stage.drift for stage in ordered]),
        "G": _block_diagonal([stage.rows for stage in ordered]),
        "h_l": np.concatenate([stage.lower for stage in ordered]),
        "h_u": np.concatenate([stage.upper for stage in ordered]),
        "x_l": np.concatenate([_padded(stage.input_min, stage, -np.inf) for stage in ordered]),
        "x_u": np.concatenate([_padded(stage.input_max, stage, np.inf) for stage in ordered]),
    }


def _padded(input_bound: Array, stage: Stage, state_bound: float) -> Array:
    return np.append(input_bound, np.full(len(stage.drift), state_bound))


def _block_diagonal(blocks: Sequence[Array]) -> sparse.csc_matrix:
    return sparse.block_diag([sparse.csc_matrix(block) for block in blocks], format="csc")
