"""What a linear plant's controller gets when the file does not say, derived from the model."""

import math
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.input_rate import InputRate
from jmls_mpc_ros.core.pacing.parameters import DETECTION_PERIODS
from jmls_mpc_ros.core.pacing.scales import Scales, typical_scales
from jmls_mpc_ros.core.pacing.terms import Noise, Terms
from jmls_mpc_ros.core.problem import Box
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.core.terminal_cost import optimal_gain, riccati_by_doubling
from jmls_mpc_ros.vehicles.settings import Settings

DEFAULTS: dict[str, dict[str, Any]] = {
    "controller": {
        "terminal_cost": True,
        "inputs_about_trim": True,
        "mode_threshold": 1e-3,
        "recovery": "all_modes",
        "reference_governor": True,
    }
}
# A reference is mostly a few values, with zeros for the rest. Where that is no equilibrium, the
# zeros should give way. So with derived weights, a value that is not zero counts this many times.
_NAMED_PRIORITY = 1e6
_POSITION_PRIORITY = 1e2  # and a position state, even at zero, this many times the others


def scales_of(system: JumpLinearSystem, settings: Settings) -> Scales:
    return typical_scales(
        system.over(settings.prediction_step).at(0),
        Box(system.input_min, system.input_max),
        settings.safe_set,
        settings.reference,
        settings.spec.controller.horizon,
    )


def derived_weights(scales: Scales, walls: SafeSet) -> tuple[Array, Array]:
    """Bryson's rule: a state, a wall's level or an input of its typical size costs 1."""
    levels = walls.normals / scales.walls[:, None]
    return np.diag(scales.states**-2) + levels.T @ levels, np.diag(scales.inputs**-2)


def terms_of(
    system: JumpLinearSystem,
    settings: Settings,
    rate: InputRate,
    position_states: tuple[int, ...],
    scales: Scales,
) -> Terms:
    controller = settings.spec.controller
    metric = settings.Q.copy()
    if settings.has_derived_weights:
        metric[position_states, position_states] *= _POSITION_PRIORITY
    return Terms(
        settings.Q,
        settings.R,
        metric,
        _NAMED_PRIORITY if settings.has_derived_weights else 1.0,
        Box(system.input_min, system.input_max),
        rate,
        scales,
        settings.prediction_step,
        controller.horizon,
        _delay(system, settings, rate),
        round(controller.barrier_lead / settings.prediction_step) > 0,
        _steady_noise(system, settings, scales.states),
        controller.reference_margin,
    )


def _delay(system: JumpLinearSystem, settings: Settings, rate: InputRate) -> int:
    """The prediction steps from a jump until the inputs answer it."""
    spec = settings.spec
    seconds = DETECTION_PERIODS * system.dt
    if spec.estimator.type == "oracle":
        seconds = spec.estimator.detection_delay + system.dt
    seconds = max(seconds, spec.controller.max_detection_delay or 0.0) + spec.model.latency
    if rate.limit is not None:
        # A ramp from the middle of the range to a bound does what a step does half way along it.
        seconds += ((system.input_max - system.input_min) / rate.limit).max() / 4
    return math.ceil(seconds / settings.prediction_step - 1e-9)


def _steady_noise(system: JumpLinearSystem, settings: Settings, sizes: Array) -> Noise | None:
    """Of the first mode's Kalman filter, if the file states a noise. It is solved in x / sizes."""
    estimator, units = settings.spec.estimator, np.outer(sizes, sizes)
    if estimator.process_noise is None and estimator.measurement_noise is None:
        return None
    periods = settings.prediction_step / system.dt
    if estimator.type == "oracle":
        return Noise(periods * settings.process_noise, 0 * units)
    A, H = system.over(system.dt).A[0] * sizes / sizes[:, None], system.H[0] * sizes
    measured = settings.measurement_noise
    before = riccati_by_doubling(A.T, H.T, settings.process_noise / units, measured)
    correction = optimal_gain(np.eye(len(A)), H.T, measured, before).T @ H @ before
    return Noise(periods * correction * units, (before - correction) * units)
