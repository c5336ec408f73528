"""The simulated multirotor: a rigid body that differs from the model, in wind."""

import math
from dataclasses import dataclass

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.schema import shapes
from jmls_mpc_ros.schema.sections import Sections
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.simulator.disturbances import (
    KEY,
    SAME_TIME,
    DisturbanceSchedule,
)
from jmls_mpc_ros.vehicles.multirotor.simulator.landing_gear import LandingGear
from jmls_mpc_ros.vehicles.multirotor.simulator.parameters import PLANT
from jmls_mpc_ros.vehicles.multirotor.simulator.rigid_body import RigidBody, TrueVehicle
from jmls_mpc_ros.vehicles.multirotor.simulator.sensors import Sensors
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, HEIGHT, VELOCITY
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.vehicle import Plant


class MultirotorPlant(Plant):
    """Flies the true `RigidBody` through its failures and disturbances, and reads its `Sensors`.

    The gust force is a first-order Gauss-Markov process: g+ = a g + gust sqrt(1 - a^2) n.
    """

    def __init__(
        self, airframe: Airframe, start: Hover, settings: Settings, random: np.random.Generator
    ) -> None:
        truth, nuisances = settings.spec.simulation.plant, settings.spec.simulation.nuisances
        mass, inertia = _true_body(airframe, settings)
        vehicle = TrueVehicle(
            mass=mass,
            inertia=inertia,
            gravity=airframe.gravity,
            drag=airframe.drag if truth.drag is None else truth.drag,
            angular_drag=airframe.angular_drag
            if truth.angular_drag is None
            else truth.angular_drag,
            rotor_positions=airframe.positions - true_offset(settings.spec),
            rotor_axes=airframe.axes,
            yaw_per_thrust=airframe.yaw_per_thrust,
            momentum=airframe.momentum * truth.momentum_scale,
            lag_up=airframe.lag_up * truth.lag_scale,
            lag_down=airframe.lag_down * truth.lag_scale,
            rotor_drag=truth.rotor_drag,
            legs=true_legs(airframe, settings),
        )
        self._legs = vehicle.legs
        self.latency = settings.spec.model.latency if truth.latency is None else truth.latency
        self.first_input = start.trim.thrusts
        self._body = RigidBody(vehicle, _start(settings), self.first_input)
        self._effectiveness = shares = airframe.effectiveness
        self._delivered = np.where(shares, shares, truth.keeps) * np.ravel(truth.thrust_scale)
        self._shares = self._delivered[settings.initial_mode]
        self._spin_down = truth.spin_down
        self._wind = np.ravel(truth.wind)
        self._gust = np.zeros(3)
        self._gust_decay = math.exp(-settings.spec.model.dt / PLANT.gust_time)
        self._gust_kick = truth.gust * math.sqrt(1 - self._gust_decay**2)
        self._random = random
        self._time = 0.0
        self._steps = 0
        self._faded = 0  # the mode that a loss of thrust has come to
        self._mass = mass
        self._period = settings.spec.model.dt
        self._schedule = DisturbanceSchedule(nuisances, airframe.rotor_count, self._period)
        vibration = np.random.default_rng([settings.spec.simulation.seed, 1])
        self._sensors = Sensors(nuisances, truth.gyro_range, self._period, self.state(), vibration)

    def state(self) -> Array:
        return self._body.state()

    def advance(self, duration: float, command: Array, mode: int) -> None:
        while duration > SAME_TIME:
            change = min(self._schedule.next_change(self._time), self._sensors.next_capture)
            part = duration if change - self._time > duration - SAME_TIME else change - self._time
            self._advance_evenly(part, command, mode)
            self._time += part
            duration -= part
            if self._time > self._sensors.next_capture - SAME_TIME:
                self._sensors.capture(self.state())

    def _advance_evenly(self, duration: float, command: Array, mode: int) -> None:
        middle = self._time + duration / 2
        shares = self._delivered[mode]
        gap = self._shares - shares
        self._shares = shares
        if self._spin_down:
            lags = duration / self._spin_down
            self._shares = shares + gap * math.exp(-lags)
            shares = shares - gap * math.expm1(-lags) / lags  # their mean meanwhile
        schedule, body = self._schedule, self._body
        body.mass = self._mass * schedule.mass_scale(middle)
        shares = shares * schedule.shares(middle)
        force = self._wind + self._gust
        body.advance(duration, command, shares, force, schedule.push(middle))

    def disturb(self, noise: Array) -> None:
        self._steps += 1
        self._time = self._steps * self._period  # a sum of durations would drift
        kick = self._gust_kick * self._random.standard_normal(3)
        self._gust = self._gust_decay * self._gust + kick
        if noise.any():
            self._body.set_state(self._body.state() + noise)

    def set_floor(self, height: float | None) -> None:
        if self._legs is not None:
            self._legs.set_floor(height)

    def sensed(self, state: Array) -> Array:
        return self._sensors.sensed(self._time, state)

    def silent(self) -> bool:
        return self._sensors.silent(self._time)

    def reported(self, measurement: Array) -> Array:
        return self._sensors.reported(self._time, measurement)

    def health(self) -> Array | None:
        return self._shares * self._schedule.shares(self._time)

    def true_mode(self, mode: int) -> int:
        if not mode:  # the first rotor that has faded gives its name
            shares = self._schedule.shares(self._time)
            if not self._faded and shares.min() < shares.max():  # a sag of all is no mode
                misfits = np.square(self._effectiveness - shares / shares.max()).sum(axis=1)
                self._faded = int(misfits.argmin())
        return mode or self._faded


@dataclass(frozen=True, eq=False)
class LevelGround:
    """Tells the run's evaluator whether the vehicle touches the ground, and how it arrives."""

    legs: LandingGear
    walls: SafeSet

    def set_floor(self, height: float | None) -> None:
        self.legs.set_floor(height)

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
    """None when the simulation has none, as when it starts below a ground that nobody stated."""
    ground, landing = spec.simulation.plant.ground, spec.landing
    if ground is not None or landing is None:
        return ground
    start = np.ravel(spec.simulation.initial_state or [])
    starts_below = len(start) > HEIGHT and start[HEIGHT] < landing.ground
    return None if starts_below and not landing.ground_is_stated else landing.ground


def true_offset(spec: Sections) -> Array:
    return shapes.state(spec.simulation.nuisances.offset, f"{KEY}.offset", 3, 2)


def _start(settings: Settings) -> Array:
    """A file that gives no start has the origin, which may be under the ground."""
    start = settings.initial_state.copy()
    ground = true_ground(settings.spec)
    start[HEIGHT] = start[HEIGHT] if ground is None else max(start[HEIGHT], ground)
    return start


def true_legs(airframe: Airframe, settings: Settings) -> LandingGear | None:
    """None when the simulation has no ground."""
    ground = true_ground(settings.spec)
    return None if ground is None else LandingGear(ground, *_true_body(airframe, settings))


def _true_body(airframe: Airframe, settings: Settings) -> tuple[float, Array]:
    truth = settings.spec.simulation.plant
    stretch = np.sqrt(np.broadcast_to(truth.inertia_scale, 3))
    return airframe.mass * truth.mass_scale, airframe.inertia * np.outer(stretch, stretch)
