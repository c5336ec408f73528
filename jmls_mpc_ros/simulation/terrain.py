"""The true obstacles: the file's map, the tunnel, and the boulders that have appeared."""

import math
from collections import deque
from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.tunnel import Drift, ball, drift
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT, POSITION, VELOCITY

_FOOTPRINT = 0.2  # m around the vehicle's middle, of the points that it would stand on
_FLOOR_DEPTH = 0.15  # m above those, up to which a point is the floor, where the floor yields
_LOOKED = 0.5  # m beyond the sphere, for what is not the floor
_MOVED = 0.04  # m, before the floor is looked up again

_drift = lru_cache(maxsize=1)(drift)


def tunnel_of(scenario: Scenario) -> Drift | None:
    settings = scenario.spec.simulation
    return None if settings.tunnel is None else _drift(settings.tunnel, settings.seed)


def terrain_of(scenario: Scenario) -> "Terrain | None":
    settings = scenario.spec.simulation
    wanted = settings.tunnel or settings.boulders or settings.lidar
    return Terrain(scenario) if wanted or scenario.obstacles is not None else None


class Terrain:
    """Gives the true clearance, and `floor`: the height of what is below, if anything is.

    It is told each true state in turn.
    """

    def __init__(self, scenario: Scenario) -> None:
        tunnel = tunnel_of(scenario)
        self._radius = scenario.vehicle.radius
        self._boulders = deque(sorted(scenario.spec.simulation.boulders, key=lambda b: b.time))
        self.points, self._looked_from = np.zeros((0, 3)), np.zeros(3)
        self.floor: float | None = None
        # Between a sparse floor's points, the vehicle stands on the level ground.
        landing = scenario.spec.landing
        grounds = (scenario.spec.simulation.plant.ground, landing and landing.ground, -math.inf)
        self._stated_ground = next(each for each in grounds if each is not None)
        self._add(
            *(part for part in (scenario.obstacles, tunnel and tunnel.points) if part is not None)
        )

    def observe(self, time: float, state: Array) -> None:
        position = state[POSITION]
        while self._boulders and self._boulders[0].time <= time + 1e-9:
            boulder, speed = self._boulders.popleft(), math.hypot(*state[VELOCITY])
            way = state[VELOCITY] / speed if speed > 0.1 else np.eye(3)[0]
            centre = position + (boulder.ahead + boulder.radius) * way
            self._add(
                ball(
                    centre if boulder.position is None else np.ravel(boulder.position),
                    boulder.radius,
                )
            )
        # The floor under a vehicle that is on it stays still.
        settled = self.floor is not None and state[HEIGHT] < self.floor + 0.7 * self._radius
        if not settled and math.dist(position, self._looked_from) > _MOVED and state[HEIGHT] < 1e9:
            self._looked_from = position
            heights = self.points[self._from_above.query_ball_point(position[:2], _FOOTPRINT), 2]
            below = heights[heights < state[HEIGHT]]
            self.floor = float(below.max()) if below.size else None

    def clearance(self, position: Array, floor_yields: bool) -> float:
        """From the sphere to the nearest point of them all."""
        if not np.isfinite(position).all():
            return math.nan
        distance, nearest = self._tree.query(position)
        if floor_yields:
            top = self._stated_ground if self.floor is None else self.floor + _FLOOR_DEPTH
            if self.points[nearest, 2] <= top:
                distance = self._radius + _LOOKED  # a bound, if nothing else is so near
                near = self.points[self._tree.query_ball_point(position, distance)]
                distances = np.linalg.norm(near[near[:, 2] > top] - position, axis=1)
                distance = np.min(distances, initial=distance)
        return float(distance) - self._radius

    def _add(self, *parts: Array) -> None:
        self.points = np.asfortranarray(np.vstack([self.points, *parts]))
        options = {"balanced_tree": False, "compact_nodes": False}
        self._tree = cKDTree(self.points, **options)
        self._from_above = cKDTree(self.points[:, :2], **options)
        self._looked_from = np.full(3, np.inf)
