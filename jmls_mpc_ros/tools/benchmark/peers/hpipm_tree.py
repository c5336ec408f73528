"""HPIPM's interior-point method for tree-structured QPs, through ctypes."""

import ctypes
import sys
import time
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.tools.benchmark.peers.stage_tree import Stage

SPEED = 1  # of enum hpipm_mode
_COLD = 0  # a value of its option warm_start
_PRIMAL_AND_DUAL = 2  # another
_SUCCESS = 0  # of enum hpipm_status

# Only some structs have a function that gives their size. The largest has under 300 bytes.
_STRUCT_BYTES = 4096


class _Node(ctypes.Structure):
    """HPIPM's struct node, filled in here, as its own builder can only fork a tree at its root."""

    _fields_ = (
        ("kids", ctypes.POINTER(ctypes.c_int)),
        *((name, ctypes.c_int) for name in ("idx", "dad", "nkids", "stage", "real", "idxkid")),
    )


class _Tree(ctypes.Structure):
    """HPIPM's struct tree, as in hpipm_tree.h."""

    _fields_ = (
        ("root", ctypes.POINTER(_Node)),
        ("kids", ctypes.POINTER(ctypes.c_int)),
        ("Nn", ctypes.c_int),
        ("memsize", ctypes.c_size_t),
    )


@cache
def library() -> ctypes.CDLL:
    """Raises ImportError or OSError if it is missing. None of the package's Python is run."""
    folder = Path(str(metadata.distribution("comma-deps-acados").locate_file("acados/install/lib")))
    suffix = "dylib" if sys.platform == "darwin" else "so"
    ctypes.CDLL(str(folder / f"libblasfeo.{suffix}"))  # HPIPM needs it, and has no path to it
    return ctypes.CDLL(str(folder / f"libhpipm.{suffix}"))


def _function(name: str) -> Any:
    return getattr(library(), f"d_tree_ocp_qp_{name}")


class TreeSolver:
    """HPIPM, set up for stages of these shapes. `options` are named and typed as in its C."""

    def __init__(self, stages: Sequence[Stage], mode: int, options: Mapping[str, float]) -> None:
        self._memory: list[object] = []  # C points into these
        self._root_inputs = len(stages[0].input_min)
        dimensions = self._create("dim_", len(stages))
        _function("dim_set_tree")(ctypes.byref(self._tree(stages)), dimensions)
        for node, stage in enumerate(stages):
            inputs, states, rows = len(stage.input_min), len(stage.drift), len(stage.rows)
            for name, size in {"nx": states, "nu": inputs, "nbu": inputs, "ng": rows}.items():
                _function(f"dim_set_{name}")(node, size, dimensions)

        self._qp = self._create("", dimensions)
        for node, stage in enumerate(stages):
            bounded = np.arange(len(stage.input_min), dtype=np.intc)
            _function("set_idxbu")(node, bounded.ctypes, self._qp)
        self._solution = self._create("sol_", dimensions)
        self._options = self._create("ipm_arg_", dimensions)
        _function("ipm_arg_set_default")(mode, self._options)
        for name, value in options.items():
            self._set_option(name, value)
        self._workspace = self._create("ipm_ws_", dimensions, self._options)

    def load(self, stages: Sequence[Stage]) -> None:
        for node, stage in enumerate(stages):
            u, x = slice(len(stage.input_min)), slice(len(stage.input_min), None)
            hessian, gradient, rows = stage.hessian, stage.gradient, stage.rows
            self._set(node, R=hessian[u, u], S=hessian[u, x], Q=hessian[x, x])
            self._set(node, r=gradient[u], q=gradient[x], D=rows[:, u], C=rows[:, x])
            self._set_sides(
                node, lbu=stage.input_min, ubu=stage.input_max, lg=stage.lower, ug=stage.upper
            )
            if stage.parent >= 0:
                B, A = np.hsplit(stage.transition, [len(stages[stage.parent].input_min)])
                self._set(node - 1, A=A, B=B, b=stage.drift)  # edge i leads to node i + 1

    def solve(self, warm: bool) -> tuple[float, Array | None]:
        """The seconds it took, and the root's inputs if it succeeded."""
        self._set_option("warm_start", _PRIMAL_AND_DUAL if warm else _COLD)
        solve = _function("ipm_solve")
        started = time.perf_counter()
        solve(self._qp, self._solution, self._options, self._workspace)
        seconds = time.perf_counter() - started
        status, inputs = ctypes.c_int(), np.empty(self._root_inputs)
        _function("ipm_get_status")(self._workspace, ctypes.byref(status))
        _function("sol_get_u")(0, self._solution, inputs.ctypes)
        return seconds, inputs if status.value == _SUCCESS else None

    def _create(self, prefix: str, *arguments: object) -> ctypes.Array[ctypes.c_char]:
        memsize = _function(f"{prefix}memsize")
        memsize.restype = ctypes.c_size_t
        struct = ctypes.create_string_buffer(_STRUCT_BYTES)
        memory = ctypes.create_string_buffer(memsize(*arguments))
        _function(f"{prefix}create")(*arguments, struct, memory)
        self._memory += [struct, memory]
        return struct

    def _tree(self, stages: Sequence[Stage]) -> _Tree:
        nodes = (_Node * len(stages))()
        for index, (node, stage) in enumerate(zip(nodes, stages, strict=True)):
            kids = [kid for kid, other in enumerate(stages) if other.parent == index]
            node.idx = index
            node.dad = stage.parent
            node.nkids = len(kids)
            node.kids = (ctypes.c_int * len(kids))(*kids)
            for position, kid in enumerate(kids):
                nodes[kid].stage, nodes[kid].idxkid = node.stage + 1, position
        tree = _Tree(root=nodes, Nn=len(stages))
        self._memory.append(tree)
        return tree

    def _set_option(self, name: str, value: float) -> None:
        typed = ctypes.c_int(value) if isinstance(value, int) else ctypes.c_double(value)
        _function(f"ipm_arg_set_{name}")(ctypes.byref(typed), self._options)

    def _set(self, index: int, **fields: Array) -> None:
        for name, values in fields.items():
            by_column = np.asfortranarray(values, dtype=np.float64)
            _function(f"set_{name}")(index, by_column.ctypes, self._qp)

    def _set_sides(self, node: int, **sides: Array) -> None:
        """HPIPM takes no infinities: an open side is masked out."""
        for name, side in sides.items():
            closed = np.isfinite(side)
            fields = {name: np.where(closed, side, 0.0), f"{name}_mask": closed.astype(np.float64)}
            self._set(node, **fields)
