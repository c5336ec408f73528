"""What `jmls-mpc check` says of a multirotor's obstacles and map."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.spacing import extent_text, median_spacing
from jmls_mpc_ros.schema.navigation import ObstaclesSection
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import MAP_CHECK
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.vehicle import Finding


def obstacle_findings(
    airframe: Airframe, radius: float, settings: Settings, start: Array
) -> list[Finding]:
    if (section := settings.spec.obstacles) is None:
        return []
    gap = section.narrowest_gap(radius)
    text = f"are kept off a sphere of {radius:.2f} m, which a gap under {gap:.2f} m blocks"
    hubs = float(np.linalg.norm(airframe.positions, axis=1).max())
    if radius <= hubs:
        text += f"; the rotors' hubs are {hubs:.2f} m out, so raise model.radius"
    found = [Finding("obstacles", text, radius > hubs)]
    if section.sensor is not None and np.abs(section.sensor.angles).max() > math.tau:
        found.append(Finding("sensor", "has an angle over a turn; its angles are in rad", False))
    if (points := settings.obstacles) is not None:
        found += [_placement(points, radius, start), _spacing(points, radius, section)]
    return found


def _placement(points: Array, radius: float, start: Array) -> Finding:
    offsets = points - start
    distances = np.linalg.norm(offsets, axis=1)
    text = (
        f"has {len(points):,} points, with {extent_text(points)}, "
        f"the nearest {distances.min():.2f} m from the start"
    )
    if ((distances < radius) & (offsets[:, 2] > 0)).any():  # a floor that it stands on is below
        fault = "those within the sphere are taken for the vehicle's own, and are dropped"
    elif distances.min() > MAP_CHECK.far_map:
        fault = "it must be in m, in the world's frame"
    else:
        return Finding("map", text, True)
    return Finding("map", f"{text}; {fault}", False)


def _spacing(points: Array, radius: float, section: ObstaclesSection) -> Finding:
    """The centre stays r + c from each point, and a grid of pitch s has holes of radius s/sqrt(2).

    So the sphere stays clear of the surface while s^2 / 2 < (r + c)^2 - r^2.
    """
    spacing = median_spacing(points)
    if math.isinf(spacing):
        return Finding("map spacing", "has no value, with under three points", True)
    text = f"is {spacing:,.3f} m between neighbours, at the median"
    widest = math.sqrt(2 * ((radius + section.clearance) ** 2 - radius**2))
    if spacing < widest or section.isolated_points:
        return Finding("map spacing", text, True)
    fault = f"the vehicle can touch a surface whose points are over {widest:.2f} m apart"
    return Finding("map spacing", f"{text}; {fault}", False)
