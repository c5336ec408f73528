"""Making a scenario expect no more of a log than it has.

A scenario's noise suits the full-rate odometry and exact commands of a flight. A ULog has a tenth
of those commands, and the rest is guessed, which is noise too.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.fit import thrust_directions
from jmls_mpc_ros.tools.replay.healthy_flight import HealthyFlight
from jmls_mpc_ros.tools.replay.response import Response
from jmls_mpc_ros.tools.replay.rounding import rounded
from jmls_mpc_ros.tools.replay.support import GRAVITY
from jmls_mpc_ros.tools.replay.windows import WINDOW, Windows, lagged
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RATES, VELOCITY

_NOISE_STEP = 0.02  # s, over which a scenario states its acceleration noises
# What is left unexplained is neither white nor Gaussian, and grows in a failure.
_NOISE_ALLOWANCE = 2.0
_MODEL_ERROR = 0.4


class Misfit(NamedTuple):
    """What a scenario leaves unexplained of a healthy flight."""

    acceleration: float  # m/s^2, as noise
    angular_acceleration: float  # rad/s^2
    measurement: Array  # variances
    lift: float  # that its rotors would give, over what the flight needed


def misfit_of(flight: HealthyFlight, response: Response, latency: float, located: bool) -> Misfit:
    """The flight's lifts are in m/s^2. What is steady is no noise, as the estimator learns it."""
    windows, states = Windows(flight.times), flight.states
    lifts = windows.mean(lagged(flight.times, flight.lifts, np.array([response.lag]))[0], latency)
    motion = states[:, VELOCITY.start : RATES.stop]
    felt = windows.slope(motion) + response.damping * windows.mean(motion)
    felt[:, 2] += GRAVITY
    push = windows.mean(thrust_directions(states)) * lifts.sum(axis=1, keepdims=True)
    linear = (felt[:, :3] - push)[:, 0 if located else 2 :]
    angular = felt[:, 3:] - lifts / response.lift @ response.turning
    lift = float(push[:, 2].mean() / felt[:, 2].mean())
    return Misfit(_noise(linear), _noise(angular), measurement_noise(flight), lift)


def measurement_noise(flight: HealthyFlight) -> Array:
    """From second differences, taken 0.1 s apart for what was interpolated."""
    states = flight.states.copy()
    states[:, ANGLES] = np.unwrap(states[:, ANGLES], axis=0)
    stride = max(1, round(0.1 / np.median(np.diff(flight.times))))
    bends = [np.diff(states[::stride, :9], 2, axis=0), np.diff(states[:, RATES], 2, axis=0)]
    # A median passes over gaps. White noise gives 0.455 of 6 variances.
    return np.concatenate([np.median(bend**2, axis=0) for bend in bends]) / (0.455 * 6)


def adapted(scenario: Scenario, misfit: Misfit, fixed: Collection[str]) -> tuple[Scenario, str]:
    """And a note, if anything changed. Noise is only ever raised, and not for the `fixed` keys."""
    settings = scenario.spec.estimator
    wanted = {
        "acceleration_noise": (settings.acceleration_noise, _NOISE_ALLOWANCE * misfit.acceleration),
        "angular_acceleration_noise": (
            settings.angular_acceleration_noise,
            _NOISE_ALLOWANCE * misfit.angular_acceleration,
        ),
        "model_error": (settings.model_error, _MODEL_ERROR),
    }
    changes: dict[str, Any] = {
        f"estimator.{key}": rounded(new) for key, (old, new) in wanted.items() if rounded(new) > old
    }
    variances = scenario.measurement_noise.diagonal()
    if (rounded(misfit.measurement) > variances).any():
        changes["estimator.measurement_noise"] = rounded(np.maximum(variances, misfit.measurement))
    changes = {key: value for key, value in changes.items() if key not in fixed}
    if not changes:
        return scenario, ""
    told = [
        f"{key} to {value:.2g}" if isinstance(value, float) else key
        for key, value in changes.items()
    ]
    try:
        return scenario.changed(changes), f"To suit this log, replay raised {', '.join(told)}."
    except ScenarioError:
        return scenario, "This scenario's noise cannot be adapted to the log."


def _noise(unexplained: Array) -> float:
    """The white noise that would leave as much over a window, on the worst axis."""
    return float(np.sqrt(unexplained.var(axis=0).max() * WINDOW / _NOISE_STEP))
