"""The simulated multirotor: a rigid body that differs from the model, in wind."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.hover import analyse_hover
from jmls_mpc_ros.vehicles.multirotor.rigid_body import Parameters, RigidBody
from jmls_mpc_ros.vehicles.rigid_state import YAW, wrap_angle
from jmls_mpc_ros.vehicles.settings import Settings

_GUST_TIME = 1.0  # s, the correlation time of the gust force


class MultirotorPlant:
    def __init__(self, airframe: Airframe, settings: Settings, random: np.random.Generator) -> None:
        truth = settings.spec.simulation.plant
        stretch = np.sqrt(np.broadcast_to(truth.inertia_scale, 3))
        parameters = Parameters(
            mass=airframe.mass * truth.mass_scale,
            inertia=airframe.inertia * np.outer(stretch, stretch),
            gravity=airframe.gravity,
            drag=airframe.drag if truth.drag is None else truth.drag,
            angular_drag=airframe.angular_drag
            if truth.angular_drag is None
            else truth.angular_drag,
            rotor_positions=airframe.positions,
            yaw_per_thrust=airframe.yaw_per_thrust,
            lag_up=airframe.lag_up * truth.lag_scale,
            lag_down=airframe.lag_down * truth.lag_scale,
        )
        self.latency = settings.spec.model.latency if truth.latency is None else truth.latency
        self.first_input = analyse_hover(airframe, settings.initial_mode).trim
        self._body = RigidBody(parameters, settings.initial_state, self.first_input)
        self._delivered = airframe.effectiveness * np.ravel(truth.thrust_scale)
        self._wind, self._gust = np.ravel(truth.wind), np.zeros(3)
        self._gust_decay = math.exp(-settings.spec.model.dt / _GUST_TIME)
        self._gust_kick = truth.gust * math.sqrt(1 - self._gust_decay**2)
        self._random = random

    def state(self) -> Array:
        return self._body.state()

    def advance(self, duration: float, command: Array, mode: int) -> None:
        self._body.advance(duration, command, self._delivered[mode], self._wind + self._gust)

    def disturb(self, noise: Array) -> None:
        self._gust = self._gust_decay * self._gust + self._gust_kick * self._random.standard_normal(
            3
        )
        if noise.any():
            self._body.set_state(self._body.state() + noise)

    def reported(self, measurement: Array) -> Array:
        measurement[YAW] = wrap_angle(measurement[YAW])
        return measurement
