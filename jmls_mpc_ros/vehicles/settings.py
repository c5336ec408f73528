"""What a vehicle may read of its scenario."""

from typing import Protocol

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.schema.sections import Sections


class Settings(Protocol):
    """The file's sections, and the values in them that have been checked and made into arrays."""

    spec: Sections
    safe_set: SafeSet
    obstacles: Array | None  # the file's, N x 3
    reference: Array
    Q: Array
    R: Array
    has_derived_weights: bool  # the file gives none, and the vehicle has chosen them
    prediction_step: float  # s
    process_noise: Array  # per control period
    measurement_noise: Array
    prior_state: Array | None
    prior_covariance: Array | None
    initial_belief: Array
    initial_state: Array  # of the simulated plant
    initial_mode: int

    @property
    def consensus_cap(self) -> int: ...


def prior_of(settings: Settings) -> tuple[Array, Array] | None:
    """The state and covariance that the estimator is told to start from, if any."""
    state, covariance = settings.prior_state, settings.prior_covariance
    if state is None:
        return None
    return state, np.eye(len(state)) if covariance is None else covariance
