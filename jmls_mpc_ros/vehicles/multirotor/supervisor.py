"""When a multirotor lands."""

import math
from collections.abc import Callable, Sequence

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.detection import DETECTION_BELIEF
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.descent import Descent, fast_sink, time_to_land
from jmls_mpc_ros.vehicles.multirotor.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.spin_watch import SpinWatch
from jmls_mpc_ros.vehicles.multirotor.trim import TrimSolver
from jmls_mpc_ros.vehicles.multirotor.walls import WayDown
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.supervisor import Supervisor

_CONFIRMATION_TIME = 0.5  # s of steps in which a failure must be believed, without a break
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
        self._way_down = None if self._landing is None else WayDown(settings, self._landing.ground)
        self._fast = fast_sink(controller.speed_limit)
        self.reset()

    def reset(self) -> None:
        self.phase, self.note, self.reference, self.input = Phase.FLYING, "", None, None
        self.walls, self.sink = self._settings.safe_set, 0.0
        self._reason, self._failed_for = "", 0.0
        self._descent: Descent | None = None
        self._spin.reset()

    def land(self) -> None:
        if self._landing is None:
            super().land()
        if self.phase is Phase.FLYING:
            self._begin("as asked")

    def lose_sight(self) -> None:
        if self._descent is not None and self.phase is Phase.LANDING:
            self._descent.touchdown.doubt()
            self.input = None

    def observe(self, now: float, state: Array, belief: list[float]) -> None:
        mode, landing, within = belief.index(max(belief)), self._landing, _WARNING_TIME
        if landing is not None:
            within = time_to_land(state[HEIGHT] - landing.ground, self._fast)
        too_fast = self._spin.passes_limit(now, state, mode, within)
        if self.phase is Phase.FLYING:
            self._watch(mode, belief[0] < (1 - DETECTION_BELIEF) * sum(belief), too_fast)
        if self.phase is Phase.LANDING:
            self._descend(now, state, mode, too_fast)

    def _watch(self, mode: int, failed: bool, too_fast: bool) -> None:
        landing, self.note = self._landing, ""
        self._failed_for = self._failed_for + self._settings.spec.model.dt if failed else 0.0
        confirmed = self._failed_for > _CONFIRMATION_TIME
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
        assert self._way_down is not None
        self.phase, self.walls, self._reason = Phase.LANDING, self._way_down.walls, reason

    def _descend(self, now: float, state: Array, mode: int, too_fast: bool) -> None:
        assert self._way_down is not None
        self._descent = descent = self._descent or Descent(
            self._airframe, self._hovers, self._way_down, self._fast, now, state
        )
        if too_fast:
            descent.hurry()
        self.input = descent.step(now, state, mode)
        self.reference, self.sink = descent.reference, descent.sink
        if descent.touchdown.landed:
            self.phase, self.note = Phase.LANDED, f"landed {self._reason}"
        else:
            self.note = "; ".join(filter(None, [f"landing {self._reason}", descent.trouble(state)]))
