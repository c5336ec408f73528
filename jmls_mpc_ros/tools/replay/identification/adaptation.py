"""Making a scenario expect no more of a log than it has.

A scenario's noise suits the full-rate odometry and exact commands of a flight. A ULog has a tenth
of those commands, and the rest is guessed, which is noise too. The estimator learns the noise of
the sensors by itself, but not that of the commands.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.identification.fit import regression, thrust_directions
from jmls_mpc_ros.tools.replay.identification.healthy_flight import HealthyFlight
from jmls_mpc_ros.tools.replay.identification.rounding import rounded
from jmls_mpc_ros.tools.replay.identification.windows import WINDOW, Windows, lagged
from jmls_mpc_ros.tools.replay.response import Response
from jmls_mpc_ros.tools.replay.track import GRAVITY
from jmls_mpc_ros.vehicles.rigid_state import RATES, VELOCITY

_NOISE_STEP = 0.02  # s, over which a scenario states its acceleration noises
# What is left unexplained is neither white nor Gaussian, and grows in a failure.
_NOISE_ALLOWANCE = 2.0
_MODEL_ERROR = 0.4  # as `estimator.model_error`; found by tuning on public logs
_DRIFT_TIME = 1.0  # s over which the torque's drift is measured; five windows of the fit
# rad/s^2 per root s, as in most real flights. A calm start says little of the air that follows.
_USUAL_DRIFT = 2.0


class Misfit(NamedTuple):
    """What a scenario leaves unexplained of a healthy flight."""

    acceleration: float  # m/s^2, as noise
    angular_acceleration: float  # rad/s^2
    torque_drift: float  # rad/s^2 per root s
    lift: float  # that its rotors would give, over what the flight needed


def misfit_of(flight: HealthyFlight, response: Response, latency: float, located: bool) -> Misfit:
    """The flight's lifts are in m/s^2.

    What is steady is no noise, and nor is the rotors' momentum, as the estimator learns both.
    """
    windows = Windows(flight.times)
    states = flight.states
    (given,) = lagged(flight.times, flight.lifts, np.array([response.lag]))
    lifts = windows.mean(given, latency)
    motion = states[:, VELOCITY.start : RATES.stop]
    felt = windows.slope(motion) + response.damping * windows.mean(motion)
    felt[:, 2] += GRAVITY
    push = windows.mean(thrust_directions(states)) * lifts.sum(axis=1, keepdims=True)
    linear = (felt[:, :3] - push)[:, 0 if located else 2 :]
    angular = felt[:, 3:] - lifts / response.lift @ response.turning
    kick = windows.spin_up(given, response.turning[:, 2], latency)
    _, angular[:, 2] = regression(kick[:, None], angular[:, 2])
    lift = float(push[:, 2].mean() / felt[:, 2].mean())
    drift = _drift(flight.times[windows.starts], angular)
    return Misfit(_noise(linear), _noise(angular), drift, lift)


def adapted(scenario: Scenario, misfit: Misfit, fixed: Collection[str]) -> tuple[Scenario, str]:
    """And a note, if anything changed. Noise is only ever raised, and not for the `fixed` keys."""
    settings = scenario.spec.estimator
    wanted = {
        "acceleration_noise": (settings.acceleration_noise, _NOISE_ALLOWANCE * misfit.acceleration),
        "angular_acceleration_noise": (
            settings.angular_acceleration_noise,
            _NOISE_ALLOWANCE * misfit.angular_acceleration,
        ),
        "torque_drift": (settings.torque_drift, max(misfit.torque_drift, _USUAL_DRIFT)),
        "model_error": (settings.model_error, _MODEL_ERROR),
    }
    changes = {
        f"estimator.{key}": rounded(new)
        for key, (old, new) in wanted.items()
        if rounded(new) > old and f"estimator.{key}" not in fixed
    }
    if not changes:
        return scenario, ""
    told = ", ".join(f"{key} to {value:.3g}" for key, value in changes.items())
    note = f"To suit this log, replay raised {told}. A flight would use the scenario's own values."
    try:
        return scenario.changed(changes), note
    except ScenarioError:
        return scenario, "This scenario's noise cannot be adapted to the log."


def _noise(unexplained: Array) -> float:
    """The white noise that would leave as much over a window, on the worst axis."""
    return float(np.sqrt(unexplained.var(axis=0).max() * WINDOW / _NOISE_STEP))


def _drift(times: Array, unexplained: Array) -> float:
    """The random walk that would wander as much, on the worst axis.

    The air's torque changes with speed and descent. Unexpected, that is put down to a weak rotor.
    """
    spans = Windows(times, _DRIFT_TIME)
    if not len(spans.starts):
        return 0.0
    pairs = Windows(times[spans.starts], _DRIFT_TIME)
    if not len(pairs.starts):
        return 0.0
    # Successive means of a walk differ by 2/3 of the variance of its steps.
    slopes = pairs.slope(spans.mean(unexplained))
    return float(np.sqrt(1.5 * _DRIFT_TIME * (slopes**2).mean(axis=0).max()))
