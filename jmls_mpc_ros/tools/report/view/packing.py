"""Arrays as short text, which `scene.js` unpacks."""

import base64
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array


def packed(values: Array, tolerance: float) -> dict[str, Any]:
    """In the narrowest type that keeps them within `tolerance`, or else as float32."""
    largest = float(np.abs(values).max(initial=0.0))
    kind = "f4"
    step = 1.0
    for integer, most in (("i1", 127), ("i2", 32767)):
        if largest / most <= 2 * tolerance:
            kind, step = integer, largest / most or 1.0
            values = np.rint(values / step)
            break
    text = base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()
    return {"kind": kind, "step": step, "base64": text}
