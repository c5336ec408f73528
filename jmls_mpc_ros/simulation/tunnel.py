"""A mine drift as points: a flat floor, rough walls and an arched roof, closed at both ends."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.route import resampled
from jmls_mpc_ros.schema.navigation import Tunnel

SPACING = 0.07  # m between points
_BEYOND = 2.0  # m of tunnel past each end of the path
_BUMP_SIZE = 0.25  # m, the deviation of the Gaussian that smooths the roughness
_FLOOR_SHARE = 0.2  # of the walls' roughness, which the floor has
_SWELL = 0.08  # the most that the width varies by, as a share
_WAYPOINT_SPACING = 0.25  # m between the points of the path along it


class Drift(NamedTuple):
    """A tunnel's surface, and a path along it, each N x 3."""

    points: Array
    path: Array


def drift(tunnel: Tunnel, seed: int) -> Drift:
    random = np.random.default_rng([seed if tunnel.seed is None else tunnel.seed, 2])
    spacing = SPACING * max(1.0, math.sqrt(tunnel.width * tunnel.height) / 3)
    start = round(_BEYOND / spacing)
    along = spacing * np.arange(-start, round(tunnel.length / spacing) + start + 1)

    def wave(shortest: float, longest: float) -> Array:
        """Smooth, and 1 at its largest."""
        lengths, phases = random.uniform(shortest, longest, 3), random.uniform(0, math.tau, 3)
        total = np.sin(math.tau * along[:, None] / lengths + phases).sum(axis=1)
        return total / np.abs(total).max()

    def integral(rates: Array) -> Array:
        total = spacing * rates.cumsum(axis=0)
        return total - total[start]

    heading = integral(tunnel.bend * wave(6, 18))
    cos, sin, level = np.cos(heading), np.sin(heading), np.zeros(len(along))
    lefts = np.column_stack([-sin, cos, level])
    middle = integral(np.column_stack([cos, sin, tunnel.slope * wave(10, 30)]))
    middle[:, 2] += tunnel.height / 2

    outline = _outline(tunnel.width, tunnel.height, spacing)
    bumps = gaussian_filter(
        random.standard_normal((len(along), len(outline))), _BUMP_SIZE / spacing, mode="wrap"
    )
    on_the_floor = np.clip((-outline[:, 1] / tunnel.height - 0.35) / 0.1, 0.0, 1.0)
    bumps *= tunnel.roughness / bumps.std() * (1 - (1 - _FLOOR_SHARE) * on_the_floor)
    sections = outline * (1 + bumps / np.hypot(*outline.T))[:, :, None]
    sections[:, :, 0] *= 1 + _SWELL * wave(4, 12)[:, None]
    rings = middle[:, None] + sections[:, :, :1] * lefts[:, None]
    rings[:, :, 2] += sections[:, :, 1]

    shares = np.arange(0.0, 1.0, 2 * spacing / max(tunnel.width, tunnel.height))[:, None, None]
    ends = [middle[end] + shares * (rings[end] - middle[end]) for end in (0, -1)]
    points = np.vstack([part.reshape(-1, 3) for part in (rings, *ends)])
    points += random.uniform(-0.1, 0.1, points.shape) * spacing

    stray = tunnel.path_error * wave(3, 9) * np.clip(along, 0.0, 1.0)
    path = (middle + stray[:, None] * lefts)[start:-start]
    return Drift(np.asfortranarray(points), resampled(path, _WAYPOINT_SPACING))


def _outline(width: float, height: float, spacing: float) -> Array:
    """Left and up of the middle: two halves of superellipses, the lower nearly square."""
    angles = np.linspace(0.0, math.tau, 721)
    cos, sin = np.cos(angles), np.sin(angles)
    powers = np.where(sin > 0, 2.6, 10.0)
    radii = (np.abs(cos) ** powers + np.abs(sin) ** powers) ** (-1 / powers)
    return resampled(np.column_stack([radii * cos * width, radii * sin * height]) / 2, spacing)[1:]


def ball(centre: Array, radius: float) -> Array:
    """Its surface, as a Fibonacci spiral."""
    count = max(round(4 * math.pi * (radius / SPACING) ** 2), 12)
    z = np.linspace(-1.0, 1.0, count)
    around = np.sqrt(1 - z * z) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * np.arange(count))
    return centre + radius * np.column_stack([around.real, around.imag, z])
