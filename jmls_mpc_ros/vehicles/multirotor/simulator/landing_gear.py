"""The simulator's ground: four springy feet on a level plane, with Coulomb friction."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.simulator.parameters import GEAR


class LandingGear:
    """Gives the ground's wrench. A foot at a depth d bears the load max(k d + c dd/dt, 0).

    `ground` is the height of the centre of mass when a level vehicle touches, m.
    """

    def __init__(self, ground: float, mass: float, inertia: Array) -> None:
        radius = math.sqrt(inertia.diagonal().min() / mass)
        corners = [
            [x * GEAR.spread, y * GEAR.spread, -GEAR.depth] for x in (-1, 1) for y in (-1, 1)
        ]
        self._feet = radius * np.array(corners)
        self._to_feet = np.array(
            [np.hstack([np.eye(3), np.cross(foot, np.eye(3))]) for foot in self._feet]
        )
        self._plane = self._level = ground - GEAR.depth * radius
        self._length = float(np.linalg.norm(self._feet[0]))
        self._stiffness = mass / 4 * GEAR.frequency**2
        self._damping = mass / 4 * 2 * GEAR.damping_ratio * GEAR.frequency

    def for_c(self) -> tuple[Array, list[float]]:
        """The feet, and the last of the scalars of c/plant.c."""
        return self._feet, [self._plane, self._stiffness, self._damping, GEAR.friction, GEAR.creep]

    def set_floor(self, height: float | None) -> None:
        self._plane = self._level if height is None else height

    def may_touch(self, height: float, climb: float, duration: float) -> bool:
        """At any attitude, within that duration."""
        fall = GEAR.max_fall / 2 * duration**2
        return height + min(climb, 0.0) * duration - fall < self._plane + self._length

    def clearance(self, height: float, up: Array) -> float:
        """Of the lowest foot. `up` is the world's vertical, in the body."""
        return height + float((self._feet @ up).min()) - self._plane

    def wrench(self, height: float, up: Array, motion: Array) -> Array:
        """[force; torque] from [velocity; rates], all in the body."""
        depths = self._plane - height - self._feet @ up
        if depths.max() <= 0:
            return np.zeros(6)
        velocities = self._to_feet @ motion
        rising = velocities @ up
        loads = np.maximum(self._stiffness * depths - self._damping * rising, 0.0) * (depths > 0)
        sliding = velocities - rising[:, None] * up
        speeds = np.sqrt((sliding * sliding).sum(axis=1) + GEAR.creep**2)
        forces = loads[:, None] * (up - GEAR.friction * sliding / speeds[:, None])
        return forces.ravel() @ self._to_feet.reshape(-1, 6)
