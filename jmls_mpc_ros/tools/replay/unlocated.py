"""A flight whose horizontal position PX4 calls invalid, as it does without GPS.

Its numbers then drift by hundreds of metres. A lost rotor shows in the rates and the climb, so the
diagnosis can do without them.
"""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.scenario.scenario import Scenario

NO_HEIGHT_REASON = "PX4 calls its height or climb invalid (z_valid, v_z_valid)"

_HORIZONTAL = [0, 1, 6, 7]  # of a rigid body's states
_VARIANCE = 9.0  # m^2 and (m/s)^2; enough for any tilt to be taken for no more than a tilt


def without_place(values: Array) -> Array:
    """A measurement, or a goal's position."""
    blank = values.copy()
    blank[[index for index in _HORIZONTAL if index < len(values)]] = 0.0
    return blank


def unlocated_scenario(scenario: Scenario) -> Scenario:
    variances = scenario.measurement_noise.diagonal().copy()
    variances[_HORIZONTAL] = np.maximum(variances[_HORIZONTAL], _VARIANCE)
    sideways = [normal[_HORIZONTAL].any() for normal in scenario.safe_set.normals]
    walls = zip(scenario.spec.safe_set, sideways, strict=True)
    return scenario.changed(
        {
            "estimator.measurement_noise": variances.tolist(),
            "safe_set": [wall.model_dump(exclude_unset=True) for wall, side in walls if not side],
            "reference": without_place(scenario.reference[:4]).tolist(),
        }
    )
