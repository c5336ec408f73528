"""Numbers as a scenario file should show them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def rounded(values: ArrayLike, decimals: int | None = None) -> Any:
    """Plain floats, to four significant digits or to `decimals`."""
    if decimals is not None:
        return (np.round(np.asarray(values), decimals) + 0.0).tolist()
    return np.vectorize(lambda value: float(f"{value:.4g}"))(values).tolist()
