"""A scenario's true plant: linear, or a nonlinear multirotor."""

import math
from typing import Protocol

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.hover import analyse_hover
from jmls_mpc_ros.vehicles.multirotor.rigid_body import RigidBody, Vehicle

_GUST_TIME = 1.0  # s, the correlation time of the gust force


class Plant(Protocol):
    latency: float
    first_input: Array  # what acts until the first command does

    def state(self) -> Array: ...

    def advance(self, duration: float, command: Array, mode: int) -> None: ...

    def disturb(self, noise: Array) -> None:
        """End a control period: add its process noise."""


class LinearPlant:
    def __init__(self, scenario: Scenario) -> None:
        self._system = system = scenario.system
        self._state = scenario.initial_state.copy()
        self.latency = scenario.spec.model.latency
        trim = system.trim_map()[scenario.initial_mode] @ np.append(self._state, 1.0)
        self.first_input = np.clip(trim, system.input_min, system.input_max)

    def state(self) -> Array:
        return self._state

    def advance(self, duration: float, command: Array, mode: int) -> None:
        self._state = self._system.over(duration).advance(self._state, command)[mode]

    def disturb(self, noise: Array) -> None:
        self._state = self._state + noise


class MultirotorPlant:
    def __init__(self, scenario: Scenario, airframe: Airframe, random: np.random.Generator) -> None:
        truth = scenario.spec.simulation.plant
        stretch = np.sqrt(np.broadcast_to(truth.inertia_scale, 3))
        vehicle = Vehicle(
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
        self.latency = scenario.spec.model.latency if truth.latency is None else truth.latency
        self.first_input = analyse_hover(airframe, scenario.initial_mode).trim
        self._body = RigidBody(vehicle, scenario.initial_state, self.first_input)
        self._delivered = airframe.effectiveness * np.ravel(truth.thrust_scale)
        self._wind, self._gust = np.ravel(truth.wind), np.zeros(3)
        self._gust_decay = math.exp(-scenario.dt / _GUST_TIME)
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


def make_plant(scenario: Scenario, random: np.random.Generator) -> Plant:
    if scenario.is_flight and scenario.airframe is not None:
        return MultirotorPlant(scenario, scenario.airframe, random)
    return LinearPlant(scenario)
