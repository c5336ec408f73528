"""When a multirotor lands, where, and how fast."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.detection import DETECTION_BELIEF
from jmls_mpc_ros.vehicles.multirotor.airframe import FORCE, Airframe
from jmls_mpc_ros.vehicles.multirotor.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.spin_watch import SpinWatch
from jmls_mpc_ros.vehicles.multirotor.touchdown import Touchdown
from jmls_mpc_ros.vehicles.multirotor.trim import TrimSolver
from jmls_mpc_ros.vehicles.multirotor.walls import (
    CRUISE_SHARE,
    GROUND_ERROR,
    hover_governor,
    without_floor,
)
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.supervisor import Supervisor

_CONFIRMATION_TIME = 0.3  # s for which a failure must be believed, without a break
_FAST_SINK, _SLOW_SINK = 1.2, 0.33  # m/s
_HURRIED_SINK = 0.42  # in place of the slow one, while the spin runs away
_RESPONSE_TIME = 0.5  # s by which the speed follows what is asked of it
_BRAKING_SHARE, _LEAST_BRAKING, _MOST_BRAKING = 0.3, 0.1, 0.8  # of the spare thrust, and m/s^2
_WARNING_TIME = 10.0  # s ahead that a spin is warned of, when there is no landing to make


class FlightSupervisor(Supervisor):
    """`walls` are those that hold now, and `sink` is the speed to descend at."""

    def __init__(
        self,
        airframe: Airframe,
        hovers: list[Hover],
        mode_names: Sequence[str],
        settings: Settings,
        trim_solver: Callable[[int, float], TrimSolver],
    ) -> None:
        controller = settings.spec.controller
        self._airframe, self._hovers, self._names = airframe, hovers, mode_names
        self._settings, self._landing = settings, settings.spec.landing
        self._spin = SpinWatch(controller.spin_limit or math.inf, trim_solver)
        self._open_walls = without_floor(settings.safe_set)
        self._governor = hover_governor(self._open_walls, controller.reference_margin)
        self._fast = min(_FAST_SINK, CRUISE_SHARE * (controller.speed_limit or math.inf))
        self.reset()

    def reset(self) -> None:
        self.phase, self.note, self.reference, self.input = Phase.FLYING, "", None, None
        self.walls, self.sink = self._settings.safe_set, 0.0
        self._slow = min(_SLOW_SINK, self._fast)
        self._reason, self._healthy_at = "", math.inf
        self._touchdown: Touchdown | None = None
        self._spin.reset()

    def land(self) -> None:
        if self._landing is None:
            super().land()
        if self.phase is Phase.FLYING:
            self._begin("as asked")

    def lose_sight(self) -> None:
        if self._touchdown is not None and self.phase is Phase.LANDING:
            self._touchdown.doubt()
            self.input = None

    def observe(self, now: float, state: Array, belief: list[float]) -> None:
        mode = belief.index(max(belief))
        too_fast = self._spin.passes_limit(now, state, mode, self._time_to_land(state))
        if self.phase is Phase.FLYING:
            self._watch(now, mode, belief[0] < (1 - DETECTION_BELIEF) * sum(belief), too_fast)
        if self.phase is Phase.LANDING:
            self._slow = min(_HURRIED_SINK, self._fast) if too_fast else self._slow
            self._descend(now, state, mode)

    def _watch(self, now: float, mode: int, failed: bool, too_fast: bool) -> None:
        landing, self.note = self._landing, ""
        self._healthy_at = min(self._healthy_at, now) if failed else now
        confirmed = now - self._healthy_at > _CONFIRMATION_TIME
        if landing is not None and confirmed and landing.after_failure == "land":
            self._begin(f"after {self._names[mode]}")
        elif landing is not None and too_fast:
            self._begin(f"before the spin passes {self._spin.limit:g} rad/s")
        elif confirmed and not self._hovers[mode].holds_attitude:
            self.note = f"it cannot hover in {self._names[mode]}"
        elif too_fast:
            self.note = (
                f"the spin is set to pass {self._spin.limit:g} rad/s, which the sensors cannot "
                "follow, and the scenario has no landing section"
            )

    def _begin(self, reason: str) -> None:
        self.phase, self.walls, self._reason = Phase.LANDING, self._open_walls, reason

    def _descend(self, now: float, state: Array, mode: int) -> None:
        assert self._landing is not None
        ground = self._landing.ground
        if self._touchdown is None:
            self._touchdown = Touchdown(self._airframe, self._hovers, ground, now)
            # Straight down, or else to the nearest place that is inside the walls all the way.
            lowest = np.array([state[0], state[1], ground - GROUND_ERROR])
            self.reference = self._governor.govern(lowest, ())[0]
        assert self.reference is not None
        self.sink = self._sink(state, mode, state[HEIGHT] - ground)
        self.input = self._touchdown.feel(now, state, mode, self.sink)
        self.sink += self._touchdown.pressure
        self.note = f"landing {self._reason}"
        if self._touchdown.landed:
            self.phase, self.note = Phase.LANDED, f"landed {self._reason}"
        elif state[HEIGHT] < ground - 2 * GROUND_ERROR:
            self.note += "; there is no ground yet, far below landing.ground"
        elif self.reference[2] > ground + GROUND_ERROR:
            self.note += "; the walls close above landing.ground"

    def _sink(self, state: Array, mode: int, height: float) -> float:
        """The speed from which it can brake to a slow one, by where the ground may first be."""
        airframe, slow = self._airframe, self._slow
        spare = (
            airframe.gravity * self._hovers[mode].thrust_margin + state[FORCE][2] / airframe.mass
        )
        braking = min(max(_BRAKING_SHARE * spare, _LEAST_BRAKING), _MOST_BRAKING)
        left = height - GROUND_ERROR + _RESPONSE_TIME * min(state[CLIMB], 0.0)
        return min(math.sqrt(slow**2 + 2 * braking * max(left, 0.0)), self._fast)

    def _time_to_land(self, state: Array) -> float:
        if self._landing is None:
            return _WARNING_TIME
        height = max(state[HEIGHT] - self._landing.ground, 0.0)
        return height / self._fast + 2 * GROUND_ERROR / self._slow + 3 * _RESPONSE_TIME
