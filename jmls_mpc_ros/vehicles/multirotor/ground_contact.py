"""The filter's guard against taking the ground for a failure.

A foot that touches gives the same kick as a rotor that stops. But the ground adds lift, and a
failure takes lift away. So near the ground, a new diagnosis waits until lift is seen to be missing.
"""

import math

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core.detection import DETECTION_BELIEF
from jmls_mpc_ros.core.imm import Imm
from jmls_mpc_ros.vehicles.multirotor.airframe import FORCE, Airframe
from jmls_mpc_ros.vehicles.multirotor.walls import GROUND_ERROR
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, CLIMB, HEIGHT, RIGID_BODY

_MEMORY = 0.25  # s over which the climb is compared with what the thrust would give
_NOISE_RANGE = (0.02, 0.04)  # m/s; more noise than this is taken to be slow, and so harmless
_STILL, _FIRM, _LEFT = 0.2, 0.5, 0.1  # m/s of climb, m/s of it unexplained, and m moved
_SHORTEST_WAIT, _LONGEST_WAIT = 0.05, 0.5  # s, of a new diagnosis


class GroundContact:
    def __init__(self, airframe: Airframe, ground: float, measurement_noise: Array) -> None:
        self._airframe, self._highest = airframe, ground + 1.5 * GROUND_ERROR
        self._noise = float(np.clip(math.sqrt(measurement_noise[CLIMB, CLIMB]), *_NOISE_RANGE))
        self._last = np.full(RIGID_BODY, np.nan)
        self._belief: Array | None = None  # the last that was believed
        self._touched_at: float | None = None  # m
        self._surplus = self._waited = 0.0  # m/s of unexplained climb, and s

    @property
    def touching(self) -> bool:
        return self._touched_at is not None

    @property
    def is_firm(self) -> bool:
        return self.touching and self._surplus > _FIRM

    def frozen(self, measurement: Array) -> Mask:
        """The entries that are mere repeats. A frozen height would look just like the ground."""
        repeated = measurement == self._last
        return repeated & bool(repeated[HEIGHT] and repeated[CLIMB] and not self.is_firm)

    def vet(self, imm: Imm, measurement: Array, motors: Array, dt: float) -> Array:
        """The belief to report. It also updates `touching`."""
        near, believed = measurement[HEIGHT] < self._highest, self._belief
        if believed is None or not near or self.frozen(measurement).any():
            self._touched_at, self._surplus, self._waited = None, 0.0, 0.0
        else:
            mode = int(believed.argmax())
            self._feel(measurement, self._acceleration(imm.states[mode], motors, mode), dt)
            doubted = imm.belief[mode] < min(DETECTION_BELIEF, believed[mode])
            self._waited = self._waited + dt if doubted and not self.touching else 0.0
            lift_is_missing = self._waited > _SHORTEST_WAIT and self._surplus < -2.5 * self._noise
            if self.touching or (doubted and not lift_is_missing and self._waited < _LONGEST_WAIT):
                self._last = measurement.copy()
                return believed
        self._last, self._belief = measurement.copy(), imm.belief.copy()
        return self._belief

    def _acceleration(self, state: Array, motors: Array, mode: int) -> float:
        """Upward, in free flight."""
        airframe = self._airframe
        up = euler2mat(*state[ANGLES], "sxyz")[2]
        lift = up @ airframe.wrench_per_thrust[mode, :3] @ motors
        force = lift + state[FORCE][2] - airframe.drag * state[CLIMB]
        return float(force) / airframe.mass - airframe.gravity

    def _feel(self, measurement: Array, expected: float, dt: float) -> None:
        height, climb = measurement[HEIGHT], measurement[CLIMB]
        unexplained = climb - self._last[CLIMB] - expected * dt
        self._surplus = self._surplus * math.exp(-dt / _MEMORY) + unexplained
        if self._touched_at is None:
            if self._surplus > 5 * self._noise and abs(climb) < _STILL:
                self._touched_at = height
        elif abs(height - self._touched_at) > _LEFT:
            self._touched_at, self._surplus = None, 0.0
