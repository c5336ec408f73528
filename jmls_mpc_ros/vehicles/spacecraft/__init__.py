"""A chaser near a target in orbit."""

import numpy as np

from jmls_mpc_ros.vehicles.linear.system import listed_system
from jmls_mpc_ros.vehicles.linear.vehicle import LinearVehicle
from jmls_mpc_ros.vehicles.spacecraft.orbit import INPUT_NAMES, STATE_NAMES, clohessy_wiltshire
from jmls_mpc_ros.vehicles.spacecraft.schema import OrbitMode, OrbitModel
from jmls_mpc_ros.vehicles.vehicle import Kind, Vehicle


def _spacecraft(model: OrbitModel) -> Vehicle:
    dynamics = clohessy_wiltshire([mode.mean_motion for mode in model.modes], model.mass)
    H = np.tile(np.eye(6), (len(model.modes), 1, 1))
    names = [mode.name for mode in model.modes]
    system = listed_system(model, dynamics, True, H, names, STATE_NAMES, INPUT_NAMES)
    return LinearVehicle(system, (0, 1, 2), position_first=True)


KIND = Kind(
    "clohessy_wiltshire",
    OrbitModel,
    _spacecraft,
    [("`model`, orbital", OrbitModel), ("`model.modes[]`, orbital", OrbitMode)],
)
