"""The simulated world: a plant, its mode switches, its sensors, and the commands on their way."""

from collections import deque

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command_history import CommandHistory
from jmls_mpc_ros.core.system import SAME_TIME
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.lidar import Scanner, lidar_of
from jmls_mpc_ros.simulation.terrain import terrain_of

# A state this large has left any model behind, and would soon overflow.
_DIVERGED = 1e9


class World:
    """Advances the true plant by control periods, from time 0, and gives its measurements.

    `mode` is the one that acts from now on.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        # Separate streams, so that a switch or a gust does not change the noise.
        seeds = np.random.SeedSequence(scenario.spec.simulation.seed).spawn(5)
        self._sensors, self._process, self._jumps, gusts, ranges = map(np.random.default_rng, seeds)
        self._plant = scenario.vehicle.plant(scenario, gusts)
        self._sensor_factor = _square_root(scenario.true_measurement_noise)
        self._process_factor = _square_root(scenario.true_process_noise)
        self._commands = CommandHistory(self._plant.latency)
        self._commands.add(-self._plant.latency - scenario.dt, self._plant.first_input)
        self._switches = deque(scenario.switches or [])
        self.terrain = terrain_of(scenario)
        lidar = lidar_of(scenario)
        self.scanner = None if lidar is None else Scanner(scenario, lidar, ranges)
        self.steps = 0
        self.mode = scenario.initial_mode
        self.state = self._plant.state()
        self._take_switches(0.0)
        self._meet_terrain()

    @property
    def time(self) -> float:
        return self.steps * self._scenario.dt

    @property
    def diverged(self) -> bool:
        return not np.abs(self.state).max() < _DIVERGED

    @property
    def true_mode(self) -> int:
        """The right diagnosis: `mode`, unless the plant has worn into another."""
        return self._plant.true_mode(self.mode)

    @property
    def health(self) -> Array | None:
        return self._plant.health()

    @property
    def silent(self) -> bool:
        """Whether this period's measurement is lost."""
        return self._plant.silent()

    def measure(self) -> Array:
        H = self._scenario.system.H[self.mode, :, : len(self.state)]
        noise = self._noise(self._sensor_factor, self._sensors)
        return self._plant.reported(H @ self._plant.sensed(self.state) + noise)

    def scan(self) -> Array | None:
        """The lidar's, in the periods that have one."""
        if self.scanner is None or self.terrain is None or self.diverged:
            return None
        return self.scanner.scan(self.time, self.state, self.terrain.points)

    def command(self, issued: float, command: Array) -> None:
        system = self._scenario.system
        self._commands.add(issued, np.clip(command, system.input_min, system.input_max))

    def advance(self) -> None:
        scenario = self._scenario
        time, end = self.time, (self.steps + 1) * scenario.dt
        if scenario.system.continuous:
            while time < end - SAME_TIME:
                until = min(end, self._switches[0][0]) if self._switches else end
                for duration, command in self._commands.segments(time, until):
                    self._plant.advance(duration, command, self.mode)
                time = until
                self._take_switches(time)
        else:
            self._plant.advance(scenario.dt, self._commands.segments(time, end)[-1][1], self.mode)
        self._take_switches(end)
        self._commands.forget_before(end)
        self._plant.disturb(self._noise(self._process_factor, self._process))
        self.steps, self.state = self.steps + 1, self._plant.state()
        self._meet_terrain()
        if scenario.switches is None:
            probabilities = scenario.system.transition[self.mode]
            self.mode = int(self._jumps.choice(len(probabilities), p=probabilities))

    def _noise(self, factor: Array, random: np.random.Generator) -> Array:
        noise = factor @ random.standard_normal(len(factor))
        if (limit := self._scenario.spec.simulation.noise_limit) is None:
            return noise
        most = limit * np.linalg.norm(factor, axis=1)
        return np.clip(noise, -most, most)

    def _meet_terrain(self) -> None:
        if self.terrain is not None and not self.diverged:
            self.terrain.observe(self.time, self.state)
            self._plant.set_floor(self.terrain.floor)

    def _take_switches(self, time: float) -> None:
        while self._switches and self._switches[0][0] <= time + SAME_TIME:
            self.mode = self._switches.popleft()[1]


def _square_root(covariance: Array) -> Array:
    """The symmetric root, which is unique, so a seed gives the same noise with any LAPACK."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T)
