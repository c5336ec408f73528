"""A lidar that returns the nearest of the terrain's points in each cell of its view."""

import math

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.points import chosen
from jmls_mpc_ros.scenario.scenario import BODY, Scenario
from jmls_mpc_ros.schema.navigation import Lidar
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION

_ALONG_AN_ARM = np.linspace(0.3, 0.95, 8)  # of the radius


def lidar_of(scenario: Scenario) -> Lidar | None:
    settings = scenario.spec.simulation
    return settings.lidar or (Lidar() if settings.tunnel or settings.boulders else None)


class Scanner:
    """Makes the lidar's scans at its rate, with noise on each range and returns from the arms."""

    def __init__(self, scenario: Scenario, lidar: Lidar, random: np.random.Generator) -> None:
        self._lidar = lidar
        self._random = random
        self._scans = 0
        self.mount = mount = scenario.sensor or BODY
        self._shape = (max(round(lidar.field / lidar.resolution), 1), round(360 / lidar.resolution))
        hubs = scenario.vehicle.actuator_positions(np.zeros(scenario.plant_size))
        assert hubs is not None
        arms = hubs / np.maximum(np.linalg.norm(hubs, axis=1, keepdims=True), 1e-9)
        own = (scenario.vehicle.radius * _ALONG_AN_ARM[:, None, None] * arms).reshape(-1, 3)
        self._own = ((own - mount.position) @ mount.rotation).T

    def scan(self, time: float, state: Array, points: Array) -> Array | None:
        """If one is due: rows x columns x 3 in the sensor's frame, with NaN for no return."""
        lidar = self._lidar
        rows, columns = self._shape
        if time * lidar.rate < self._scans - 1e-6:
            return None
        self._scans = math.floor(time * lidar.rate + 1e-6) + 1
        if lidar.fails_at is not None and time >= lidar.fails_at:
            return None
        body = euler2mat(*state[ANGLES], "sxyz")
        origin = state[POSITION] + body @ self.mount.position
        near = np.abs(points[:, 0] - origin[0]) < lidar.range
        points = chosen(points, near & (np.abs(points[:, 1] - origin[1]) < lidar.range))
        seen = (body @ self.mount.rotation).T @ (points.T - origin[:, None])
        x, y, z = seen = np.hstack([seen, self._own]).astype(np.float32)

        ranges = np.sqrt(x * x + y * y + z * z) + 1e-6
        row = np.floor((np.arcsin(z / ranges) / math.radians(lidar.field) + 0.5) * rows)
        column = np.minimum(np.floor((np.arctan2(y, x) / math.tau + 0.5) * columns), columns - 1)
        (hits,) = np.nonzero((row >= 0) & (row < rows) & (ranges < lidar.range))
        cells, ranges = (row * columns + column)[hits].astype(int), ranges[hits]
        nearest = np.full(rows * columns, np.inf, np.float32)
        np.minimum.at(nearest, cells, ranges)
        (first,) = np.nonzero((ranges == nearest[cells]) & (ranges >= lidar.min_range))

        noise = lidar.noise * self._random.standard_normal(len(first))
        scan = np.full((3, rows * columns), np.nan)
        scan[:, cells[first]] = seen.take(hits[first], axis=1) * (1 + noise / ranges[first])
        return scan.T.reshape(rows, columns, 3)
