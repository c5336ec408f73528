"""Array aliases, and the check that every vector from outside passes."""

from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dasum

from jmls_mpc_ros.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Far beyond any physical value, and small enough that its square is finite.
_LARGEST_VALUE = 1e100
_FLOAT = np.dtype(np.float64)  # numpy would look this up at every call


def floats(values: Array) -> Array:
    """As the C takes them, whatever their type. Those that are float64 already are not copied."""
    return np.asarray(values, _FLOAT)


def magnitude(values: Array) -> float:
    """The sum of |values|, or NaN: a test of finiteness several times quicker than numpy's."""
    return dasum(values.ravel())


def is_finite_array(values: Any, shape: tuple[int, ...]) -> TypeGuard[Array]:
    fits = type(values) is np.ndarray and values.shape == shape and values.dtype == _FLOAT
    return fits and dasum(values.ravel()) < _LARGEST_VALUE


def numbers(values: Any, name: str) -> Array:
    """A copy of `values` in whatever shape they have, or an InputError."""
    try:
        return np.array(values, _FLOAT)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a list of numbers") from error


def finite_vector(values: Any, name: str, *sizes: int) -> Array:
    """A copy of `values` as a vector of one of `sizes`, or an InputError that says why not."""
    vector = numbers(values, name)
    if vector.ndim != 1:
        vector = vector.ravel()
    if len(vector) not in sizes:
        expected = " or ".join(str(size) for size in sorted(set(sizes)))
        raise InputError(f"{name} has {len(vector)} values, expected {expected}")
    if not dasum(vector) < _LARGEST_VALUE:
        raise InputError(f"{name} has a value that is not finite")
    return vector


def transposed(stack: Array) -> Array:
    """Each matrix of a stack, transposed."""
    return stack.swapaxes(-1, -2)


def apply(stack: Array, vectors: Array) -> Array:
    """Each matrix of a stack times its own vector."""
    return (stack @ vectors[..., None])[..., 0]
