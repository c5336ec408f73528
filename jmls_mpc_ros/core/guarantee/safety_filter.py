"""The filter: the input nearest to a wanted one from which the stored policy is safe for ever."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.guarantee.branches import MARGIN, Futures
from jmls_mpc_ros.core.guarantee.design import Design, TooLarge
from jmls_mpc_ros.core.guarantee.search import Search
from jmls_mpc_ros.core.guarantee.stops import CannotRest
from jmls_mpc_ros.core.guarantee.watch import Watch
from jmls_mpc_ros.core.problem import Verdict

_ONE = np.ones(1)
_WHY_STORED = {
    Verdict.OUT_OF_TIME: "out of time",
    Verdict.UNDECIDED: "the solver gave no verdict",
    Verdict.INFEASIBLE: "no new plan is feasible",
}


class Filtered(NamedTuple):
    """The filter's answer for one step."""

    input: Array | None  # None if the step is not covered
    reason: str = ""  # why not, or why it is the stored policy's
    by_horizon: bool = False  # it was changed so as to stop in time, and not for a wall


class _Stored(NamedTuple):
    """The last plan that was proved safe, which is played when no new one is found."""

    mode: int
    plan: Array
    futures: Futures | None  # with the variables, for the successors' stops
    variables: Array


class SafetyFilter:
    """Changes a wanted input as little as is needed for every future to stay inside.

    Each period, call `observe`, and then `choose`. `first` is the likely mode at the start.
    """

    def __init__(self, design: Design, first: int) -> None:
        self._design, self._periods, self._plant = design, design.periods, design.plant
        self._watch = Watch(design, first)
        self._searches: dict[tuple[int, bool], Search | None] = {}
        self._per_unit = 1 / np.where(self._periods.half > 0, self._periods.half, np.inf)
        self._search(first, True)
        self.reset()

    def reset(self) -> None:
        self._watch.reset()
        self._commands: deque[Array] = deque(maxlen=self._periods.waiting + 1)
        self._state: Array | None = None
        self._stored: _Stored | None = None
        self._broken = self._lapse = ""

    def observe(
        self, state: Array, believed: int | None, sent: Array | None, skipped: bool
    ) -> None:
        """`sent` is the last period's command. `skipped` says that this is not the next period."""
        periods = self._periods
        past = None
        if self._state is None or sent is None:
            trim = periods.system.trim_map()[believed or 0] @ np.append(state, 1.0)
            self._commands.extend([self._scaled(trim if sent is None else sent)] * periods.waiting)
            self._stored = None
        else:
            self._commands.append(self._scaled(sent))
            if not skipped:
                past = np.concatenate([self._state, *self._commands, _ONE])
            if len(self._commands) > periods.waiting:
                self._commands.popleft()
        self._state = state
        self._reduced = np.concatenate([self._plant.reducer.dot(state), *self._commands])
        self._broken = self._watch.observe(believed, past, state)
        if skipped:
            self._broken = "a period was missed"
        if self._stored is not None and not self._broken and past is not None:
            self._stored = self._advanced(self._stored, past)
        if self._broken:
            self._stored = None
            self._lapse = self._broken

    def choose(
        self, wanted: Array, time_left: Callable[[], float], steady: bool = False
    ) -> Filtered:
        mode, n = self._watch.mode, self._plant.size
        if self._broken or mode is None:
            return Filtered(None, self._broken or self._lapse or "no mode is believed above 0.9")
        if (search := self._search(mode, self._watch.may_jump)) is None:
            name = self._periods.system.mode_names[mode]
            return Filtered(None, f"there is no way to bring {name}, or a mode after it, to rest")
        scaled = self._scaled(wanted)
        answer = search.nearest(self._reduced, scaled, steady, time_left)
        if not isinstance(answer, Verdict):
            plan = search.futures.plan.dot(answer)
            self._lapse = ""
            self._stored = _Stored(mode, plan, search.futures, answer)
            unchanged = np.array_equal(answer[1 + n : 1 + n + len(scaled)], scaled)
            if unchanged:
                return Filtered(self._bounded(wanted))
            return Filtered(self._input_of(plan), by_horizon=not search.meets_a_wall)
        if self._stored is not None:
            pending = self._watch.unnamed_for and answer is Verdict.INFEASIBLE
            reason = "a jump is not yet named" if pending else _WHY_STORED[answer]
            return Filtered(self._input_of(self._stored.plan), reason)
        if answer is not Verdict.INFEASIBLE:
            return Filtered(None, _WHY_STORED[answer])
        since = f", since {self._lapse}" if self._lapse else ""
        return Filtered(None, f"the state is outside the region that can be covered{since}")

    def coast(self, periods: int) -> Array | None:
        """The stored plan's input, this many periods after the last state. It has no feedback."""
        stored = self._stored
        if stored is None or periods >= len(stored.plan):
            return None
        return self._input_of(stored.plan[periods:])

    def _advanced(self, stored: _Stored, past: Array) -> _Stored | None:
        """The stored policy's step. It is void if its input is not the one that was sent."""
        design, plant, mode = self._design, self._plant, self._watch.mode
        if np.abs(stored.plan[0, plant.size :] - past[-1 - plant.inputs : -1]).max() > MARGIN:
            return None
        if mode == stored.mode:
            return stored._replace(plan=design.stops(mode).advanced(stored.plan, self._reduced))
        if stored.futures is None or mode is None:
            return None
        stops = design.stops(mode)
        plan = stops.cheapest.dot(np.append(1.0, self._reduced))
        plan += stored.futures.tails[mode].dot(stored.variables)
        # A jump inside a period is enclosed, and tested for, only to a tolerance.
        excess = np.abs(plan @ plant.outputs.T - plant.centres) + stops.tightening - plant.rooms
        if excess.max() > MARGIN:
            self._lapse = "a disturbance past its bound came with the jump"
            return None
        return _Stored(mode, plan, None, stored.variables)

    def _search(self, mode: int, may_jump: bool) -> Search | None:
        if (key := (mode, may_jump)) not in self._searches:
            try:
                self._searches[key] = Search(self._design.futures(*key), self._plant.inputs)
            except (CannotRest, TooLarge):
                self._searches[key] = None
        return self._searches[key]

    def _scaled(self, command: Array) -> Array:
        return (self._bounded(command) - self._periods.middle) * self._per_unit

    def _input_of(self, plan: Array) -> Array:
        return self._bounded(
            self._periods.middle + self._periods.half * plan[0, self._plant.size :]
        )

    def _bounded(self, command: Array) -> Array:
        system = self._periods.system
        return np.minimum(np.maximum(command, system.input_min), system.input_max)
