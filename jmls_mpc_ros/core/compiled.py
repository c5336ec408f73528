"""Loading the C modules, which an installation without a compiler does not have."""

import os
from importlib import import_module
from types import ModuleType

# For comparing the paths: `portable` leaves out AVX2, and `off` all the C.
_WANTED = os.environ.get("JMLS_MPC_NATIVE", "").strip().lower()
_OFF = _WANTED in ("off", "0", "false", "no")


def load(name: str) -> ModuleType | None:
    """A compiled module, by its full name."""
    try:
        return None if _OFF else import_module(name)
    except ImportError:
        return None


def _best_core() -> tuple[ModuleType | None, str]:
    portable = load("jmls_mpc_ros.core._portable")
    can_widen = portable is not None and _WANTED != "portable" and portable.has_avx2()
    wide = load("jmls_mpc_ros.core._avx2") if can_widen else None
    return (portable, "portable C") if wide is None else (wide, "AVX2")


CORE, VARIANT = _best_core()
ADVICE = (
    "JMLS_MPC_NATIVE turns the native code off; unset that for the quickest path"
    if _OFF
    else "the native code was not built for this Python; for the quickest path, install a C "
    "compiler and Python's headers (apt install gcc python3-dev), then build this package again"
)
