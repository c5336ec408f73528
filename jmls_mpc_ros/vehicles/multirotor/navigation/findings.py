"""What `jmls-mpc check` says of a multirotor's obstacles and map."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.vehicle import Finding

_FAR_MAP = 200.0  # m


def obstacle_findings(
    airframe: Airframe, radius: float, settings: Settings, start: Array
) -> list[Finding]:
    if (section := settings.spec.obstacles) is None:
        return []
    gap = 2 * (radius + section.clearance)
    text = f"are kept off a sphere of {radius:.2f} m, which a gap under {gap:.2f} m blocks"
    hubs = float(np.linalg.norm(airframe.positions, axis=1).max())
    small = f"; the rotors' hubs are {hubs:.2f} m out, so raise model.radius" * (radius <= hubs)
    found = [Finding("obstacles", text + small, not small)]
    if section.sensor is not None and np.abs(section.sensor.angles).max() > math.tau:
        found.append(Finding("sensor", "has an angle over a turn; its angles are in rad", False))
    if (points := settings.obstacles) is not None:
        offsets = points - start
        distances = np.linalg.norm(offsets, axis=1)
        above = (distances < radius) & (offsets[:, 2] > 0)  # a floor that it stands on is below
        text = f"has {len(points):,} points, the nearest {distances.min():.2f} m from the start"
        fault = "; those within the sphere are taken for the vehicle's own, and are dropped"
        if not above.any():
            fault = "; it must be in m, in the world's frame" * bool(distances.min() > _FAR_MAP)
        found.append(Finding("map", text + fault, not fault))
    return found
