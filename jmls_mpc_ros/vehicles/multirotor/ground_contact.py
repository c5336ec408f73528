"""The filter's guard against taking the ground for a failure.

A foot that touches gives the same kick as a rotor that stops. But the ground adds lift, and a
failure takes lift away. So near the ground, a new diagnosis waits until lift is seen to be missing.
"""

import math

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core.detection import DETECTION_BELIEF
from jmls_mpc_ros.core.tracker import Estimate
from jmls_mpc_ros.vehicles.multirotor.airframe import FORCE, MOTORS, Airframe
from jmls_mpc_ros.vehicles.multirotor.arrival import Arrival
from jmls_mpc_ros.vehicles.multirotor.walls import GROUND_ERROR
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, CLIMB, HEIGHT, RIGID_BODY

_MEMORY = 0.25  # s over which the climb is compared with what the thrust would give
_LEAST_EVIDENCE, _DEVIATIONS = 0.08, 2.0  # of unexplained climb: m/s, and the estimate's own
_STILL, _LEFT = 0.2, 0.1  # m/s of climb, and m moved
_TAKE_OFF_LIFT, _TAKE_OFF_CLIMB = 1.1, 0.08  # of the weight, and m/s
_LONGEST_RECKONING = 0.5  # s
_SHORTEST_WAIT, _LONGEST_WAIT = 0.05, 0.5  # s, of a new diagnosis


class GroundContact:
    def __init__(self, airframe: Airframe, ground: float) -> None:
        self._airframe, self._highest = airframe, ground + 1.5 * GROUND_ERROR
        self._measured, self._climb = np.full(RIGID_BODY, np.nan), 0.0  # the last
        self._belief: Array | None = None  # the last that was reported
        self._touched_at: float | None = None  # m
        self._surplus = self._waited = 0.0  # m/s of unexplained climb, and s
        self._arrival = Arrival()
        # The estimate of a height and a climb that have been frozen for long. It then stands still.
        self.stuck_at: list[float] | None = None

    @property
    def touching(self) -> bool:
        return self._touched_at is not None

    @property
    def unexplained_force(self) -> float:
        """Upward, N."""
        return self._airframe.mass * self._surplus / _MEMORY

    def frozen(self, measurement: Array, dt: float) -> Mask:
        """Takes each measurement, and gives the entries that are no news."""
        repeated, self._measured = measurement == self._measured, measurement.copy()
        self._arrival.observe(dt, measurement[HEIGHT], measurement[CLIMB])
        self.stuck_at = self.stuck_at if self._arrival.silence else None
        return repeated & bool(self._arrival.silence and not self.touching)

    def vet(self, estimate: Estimate, dt: float) -> Array:
        """The belief to report. It also updates `touching`."""
        if self._arrival.silence > _LONGEST_RECKONING and not self.touching:
            self.stuck_at = estimate.state[[HEIGHT, CLIMB]].tolist()
        near = estimate.state[HEIGHT] < self._highest and self.stuck_at is None
        if self._belief is None or not near:
            self._touched_at, self._surplus, self._waited = None, 0.0, 0.0
            self._belief = estimate.belief
        elif self._trusts(estimate, self._belief, dt):
            self._belief = estimate.belief
        self._climb = estimate.state[CLIMB]
        return self._belief

    def _trusts(self, estimate: Estimate, believed: Array, dt: float) -> bool:
        state, mode = estimate.state, int(believed.argmax())
        airframe, up = self._airframe, euler2mat(*state[ANGLES], "sxyz")[2]
        lift = float(up @ airframe.wrench_per_thrust[mode, :3] @ state[MOTORS])
        force = lift + state[FORCE][2] - airframe.drag * state[CLIMB] - airframe.weight
        unexplained = state[CLIMB] - self._climb - force / airframe.mass * dt
        self._surplus = self._surplus * math.exp(-dt / _MEMORY) + unexplained
        evidence = max(_LEAST_EVIDENCE, _DEVIATIONS * math.sqrt(estimate.covariance[CLIMB, CLIMB]))
        taking_off = lift > _TAKE_OFF_LIFT * airframe.weight and state[CLIMB] > _TAKE_OFF_CLIMB
        if self._touched_at is None:
            if self._surplus > evidence and abs(state[CLIMB]) < _STILL:
                self._touched_at = state[HEIGHT]
        elif abs(state[HEIGHT] - self._touched_at) > _LEFT or taking_off:
            self._touched_at, self._surplus = None, 0.0

        doubted = estimate.belief[mode] < min(DETECTION_BELIEF, believed[mode])
        self._waited = self._waited + dt if doubted and not self.touching else 0.0
        lift_is_missing = self._surplus < -evidence and not self._arrival.silence
        confirmed = self._waited > (_SHORTEST_WAIT if lift_is_missing else _LONGEST_WAIT)
        return not self.touching and (confirmed or not doubted)
