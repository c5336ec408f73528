"""The verdict on a simulated run, from its true states."""

import math
from typing import TypedDict

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.checks import PLAN_TOLERANCE
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.terrain import Terrain, terrain_of

_GENTLE_SPEED = 0.6  # m/s at contact, below which a touchdown is a landing
_GENTLE_TILT = 15.0  # degrees at first contact, likewise
_TIPPED = 30.0  # degrees of tilt on the ground, at which the propellers strike it
_RISEN = 0.05  # m of clearance
_SETTLING = 1.0  # s that a run goes on for, once the controller says that it has landed


class Touchdown(TypedDict):
    """How a vehicle met the ground."""

    time: float  # s, of the first contact
    speed: float  # m/s, the most at any contact
    tilt_degrees: float  # at the first contact
    rocking_degrees: float  # the most tilt while in contact


class RunEvaluator:
    """Decides whether a run stayed inside and came down whole, from each period's true state.

    The floor stops counting as a wall when a landing begins.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._safe_set, self._ground = scenario.safe_set, scenario.vehicle.ground(scenario)
        self.margin = self.least_margin = self.least_clearance = math.inf
        self.terrain = terrain_of(scenario)
        self._has_risen = False
        self.touchdown: Touchdown | None = None
        self.landed_in_the_air = self.at_rest = False
        self._tipped_over = False
        self.landed_at: float | None = None
        self._last: Array | None = None
        self._touching = True  # a vehicle that starts on the ground has not touched down

    @property
    def inside(self) -> bool:
        return self.least_margin >= -PLAN_TOLERANCE

    @property
    def crash(self) -> str | None:
        """How the vehicle crashed, if it did, whatever phase the controller reported."""
        if self.least_clearance < -PLAN_TOLERANCE:
            return "touched an obstacle"
        if not is_gentle(self.touchdown):
            return "hit the ground"
        if self._tipped_over:
            return "tipped over on the ground"
        return "cut its motors in the air" if self.landed_in_the_air else None

    @property
    def safe(self) -> bool:
        return self.inside and self.crash is None

    def observe(self, time: float, state: Array, phase: str) -> None:
        """`phase` is the controller's latest."""
        ground = self._ground
        walls = self._safe_set if ground is None or phase == Phase.FLYING else ground.walls
        self.margin = walls.margin(state)
        if self.terrain is not None and not math.isnan(self.margin):
            self.margin = min(self._clearance(self.terrain, time, state, phase), self.margin)
        if not self.margin >= self.least_margin:
            self.least_margin = self.margin
        if ground is None:
            return
        touching = ground.touches(state)
        if touching and not self._touching and self._last is not None:
            speed, tilt = map(max, ground.arrival(self._last), ground.arrival(state))
            self.touchdown = self.touchdown or Touchdown(
                time=round(time, 9), speed=0.0, tilt_degrees=math.degrees(tilt), rocking_degrees=0.0
            )
            self.touchdown["speed"] = max(self.touchdown["speed"], speed)
        if touching:
            tilt = math.degrees(ground.arrival(state)[1])
            # One that turns over at take-off has never left the ground, so it has no touchdown.
            self._tipped_over = self._tipped_over or tilt >= _TIPPED
            if self.touchdown is not None:
                self.touchdown["rocking_degrees"] = max(self.touchdown["rocking_degrees"], tilt)
        if phase == Phase.LANDED and self.landed_at is None:
            self.landed_at, self.landed_in_the_air = time, not touching
        self.at_rest = self.landed_at is not None and time >= self.landed_at + _SETTLING - 1e-9
        self._last, self._touching = state, touching

    def _clearance(self, terrain: Terrain, time: float, state: Array, phase: str) -> float:
        """The floor also yields to a vehicle that started on it, until it has once been clear."""
        terrain.observe(time, state)
        if self._ground is not None:
            self._ground.set_floor(terrain.floor)
        self._has_risen = self._has_risen or terrain.clearance(state[:3], False) > _RISEN
        yields = self._ground is not None and (phase != Phase.FLYING or not self._has_risen)
        clearance = terrain.clearance(state[:3], yields)
        self.least_clearance = min(self.least_clearance, clearance)
        return clearance


def is_gentle(touchdown: Touchdown | None) -> bool:
    return touchdown is None or (
        touchdown["speed"] < _GENTLE_SPEED
        and touchdown["tilt_degrees"] < _GENTLE_TILT
        and touchdown["rocking_degrees"] < _TIPPED
    )
