"""HPIPM, acados's solver, on one consensus QP."""

import platform
from pathlib import Path

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.tools.benchmark.peers.hpipm_tree import SPEED, TreeSolver, library
from jmls_mpc_ros.tools.benchmark.peers.stage_tree import ConsensusQp, spans, stages

# All tuned on the benchmark's own cases, for the least time with first inputs good to 1e-2.
_TRUNK_STEPS = 10  # shared steps that are condensed into one stage
_BRANCH_STEPS = 5  # a mode's own steps, likewise
# HPIPM does no scaling, and starts every slack and multiplier at 0.1 or more. So the units decide
# how many iterations it takes.
_COST_SCALE = 100.0  # the weight of the likeliest mode
_BARRIER_SCALE = 10.0  # times each barrier row
# SPEED_ABS is a little quicker, but checks no residuals, and reported success on wrong inputs.
_MODE = SPEED
_OPTIONS = {  # in the scaled units
    "iter_max": 50,
    "mu0": 1e5,
    "tol_comp": 3e-3,
    "tol_stat": 10.0,
    "tol_eq": 1e-3,
    "tol_ineq": 1e-3,
}


def installed() -> bool:
    try:
        library()
    except (ImportError, OSError):
        return False
    # Its x86-64 build would crash on a processor without AVX2.
    processor = Path("/proc/cpuinfo")
    return platform.machine() != "x86_64" or (
        processor.exists() and " avx2 " in processor.read_text()
    )


class HpipmPeer:
    """Solves one QP in HPIPM, with a solver per structure that starts from its last solution."""

    def __init__(self) -> None:
        self._solvers: dict[tuple[object, ...], TreeSolver] = {}
        self._warm: set[TreeSolver] = set()

    def solve(self, qp: ConsensusQp) -> tuple[float, Array | None]:
        """The seconds inside HPIPM, and the first input, or None if it reports a failure."""
        middle = (qp.data.input_min + qp.data.input_max) / 2
        width = qp.data.input_max - qp.data.input_min
        unit = np.where(width > 0, width, 1.0)
        solver = self._loaded(_rescaled(qp, middle, unit))
        warm = solver in self._warm
        seconds, inputs = solver.solve(warm)
        if inputs is None and warm:
            retry_seconds, inputs = solver.solve(warm=False)
            seconds += retry_seconds
        if inputs is None:
            self._warm.discard(solver)
            return seconds, None
        self._warm.add(solver)
        return seconds, middle + unit * inputs[: len(unit)]

    def _loaded(self, qp: ConsensusQp) -> TreeSolver:
        tree = spans(qp, _TRUNK_STEPS, _BRANCH_STEPS)
        data = stages(qp, tree)
        key = (tree, qp.data.B.shape, qp.data.keep.shape)
        if key not in self._solvers:
            self._solvers[key] = TreeSolver(data, _MODE, _OPTIONS)
        self._solvers[key].load(data)
        return self._solvers[key]


def _rescaled(qp: ConsensusQp, middle: Array, unit: Array) -> ConsensusQp:
    """The same problem in v, where u = middle + unit * v. A cold start is at v = 0."""
    data = qp.data
    scaled = data._replace(
        B=data.B * unit,
        c=data.c + data.B @ middle,
        R=data.R * np.outer(unit, unit),
        trim=(data.trim - middle) / unit,
        input_min=(data.input_min - middle) / unit,
        input_max=(data.input_max - middle) / unit,
        normals=_BARRIER_SCALE * data.normals,
        lower=_BARRIER_SCALE * data.lower,
        upper=_BARRIER_SCALE * data.upper,
    )
    return qp._replace(data=scaled, weights=_COST_SCALE * qp.weights / qp.weights.max())
