"""The simulated multirotor: a rigid body that differs from the model, in wind."""

import math
from dataclasses import dataclass

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.schema.sections import Sections
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.legs import Legs
from jmls_mpc_ros.vehicles.multirotor.rigid_body import Parameters, RigidBody
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, HEIGHT, VELOCITY, YAW, wrap_angle
from jmls_mpc_ros.vehicles.settings import Settings

_GUST_TIME = 1.0  # s, the correlation time of the gust force


class MultirotorPlant:
    def __init__(
        self, airframe: Airframe, start: Hover, settings: Settings, random: np.random.Generator
    ) -> None:
        truth = settings.spec.simulation.plant
        mass, inertia = _true_body(airframe, settings)
        parameters = Parameters(
            mass=mass,
            inertia=inertia,
            gravity=airframe.gravity,
            drag=airframe.drag if truth.drag is None else truth.drag,
            angular_drag=airframe.angular_drag
            if truth.angular_drag is None
            else truth.angular_drag,
            rotor_positions=airframe.positions,
            rotor_axes=airframe.axes,
            yaw_per_thrust=airframe.yaw_per_thrust,
            lag_up=airframe.lag_up * truth.lag_scale,
            lag_down=airframe.lag_down * truth.lag_scale,
            rotor_drag=truth.rotor_drag,
            legs=true_legs(airframe, settings),
        )
        self.latency = settings.spec.model.latency if truth.latency is None else truth.latency
        self.first_input = start.trim.thrusts
        self._body = RigidBody(parameters, _start(settings), self.first_input)
        self._delivered = airframe.effectiveness * np.ravel(truth.thrust_scale)
        self._shares, self._spin_down = self._delivered[settings.initial_mode], truth.spin_down
        self._wind, self._gust = np.ravel(truth.wind), np.zeros(3)
        self._gust_decay = math.exp(-settings.spec.model.dt / _GUST_TIME)
        self._gust_kick = truth.gust * math.sqrt(1 - self._gust_decay**2)
        self._random = random

    def state(self) -> Array:
        return self._body.state()

    def advance(self, duration: float, command: Array, mode: int) -> None:
        shares = self._delivered[mode]
        if self._spin_down:
            gap, lags = self._shares - shares, duration / self._spin_down
            self._shares = shares + gap * math.exp(-lags)
            shares = shares - gap * math.expm1(-lags) / lags  # their mean meanwhile
        self._body.advance(duration, command, shares, self._wind + self._gust)

    def disturb(self, noise: Array) -> None:
        self._gust = self._gust_decay * self._gust + self._gust_kick * self._random.standard_normal(
            3
        )
        if noise.any():
            self._body.set_state(self._body.state() + noise)

    def reported(self, measurement: Array) -> Array:
        measurement[YAW] = wrap_angle(measurement[YAW])
        return measurement


@dataclass(frozen=True, eq=False)
class LevelGround:
    legs: Legs
    walls: SafeSet

    def touches(self, state: Array) -> bool:
        height = state[HEIGHT]
        return (
            self.legs.may_touch(height, 0.0, 0.0) and self.legs.clearance(height, _up(state)) <= 0
        )

    def arrival(self, state: Array) -> tuple[float, float]:
        return math.hypot(*state[VELOCITY]), math.acos(min(_up(state)[2], 1.0))


def _up(state: Array) -> Array:
    """The world's vertical, in the body."""
    return np.asarray(euler2mat(*state[ANGLES], "sxyz")[2])


def true_ground(spec: Sections) -> float | None:
    ground = spec.simulation.plant.ground
    return spec.landing.ground if ground is None and spec.landing is not None else ground


def _start(settings: Settings) -> Array:
    """A file that gives no start has the origin, which may be under the ground."""
    start, ground = settings.initial_state.copy(), true_ground(settings.spec)
    start[HEIGHT] = start[HEIGHT] if ground is None else max(start[HEIGHT], ground)
    return start


def true_legs(airframe: Airframe, settings: Settings) -> Legs | None:
    """None when the simulation has no ground."""
    ground = true_ground(settings.spec)
    return None if ground is None else Legs(ground, *_true_body(airframe, settings))


def _true_body(airframe: Airframe, settings: Settings) -> tuple[float, Array]:
    truth = settings.spec.simulation.plant
    stretch = np.sqrt(np.broadcast_to(truth.inertia_scale, 3))
    return airframe.mass * truth.mass_scale, airframe.inertia * np.outer(stretch, stretch)
