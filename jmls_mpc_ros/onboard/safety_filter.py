"""The safety filter around a control step: the policy or the caller proposes, and it decides."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.core.command import Command, Status, joined_notes
from jmls_mpc_ros.core.detection import DETECTION_BELIEF
from jmls_mpc_ros.core.guarantee.design import Design
from jmls_mpc_ros.core.guarantee.safety_filter import Filtered, SafetyFilter
from jmls_mpc_ros.core.problem import Clock
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.vehicles.formulation import Request

NOT_COVERED = "not covered: "
_POLICY_SHARE = 0.6  # of the time that is left; the filter must have the rest
_JITTER = 0.4  # of a period, that two samples' gap may be off, and still be nearest to one period
_log = logging.getLogger("jmls_mpc_ros")


class CommandSafetyFilter:
    """Puts `SafetyFilter` between a proposed command and the plant, and says what it covers.

    The proposal is the caller's wanted input, or else the policy's. While the walls or the dynamics
    are not those that the guarantee was designed for, the policy's goes through, as not covered.
    """

    def __init__(self, design: Design, first: int, clock: Clock) -> None:
        self._filter = SafetyFilter(design, first)
        self._clock = clock
        self._period = design.periods.system.dt
        self._inputs = design.plant.inputs
        self._bounds = design.periods.system.input_min, design.periods.system.input_max
        self._ahead = f"{design.terms.horizon * self._period:g} s"
        self._designed_for = design.walls
        self._voided: dict[str | None, str] = {}  # why, by a mode's name, or None for the walls
        self.reset()

    def take_walls(self, walls: SafeSet) -> None:
        """The proof holds for any set that contains the one that it was made for."""
        holds = walls.contains(self._designed_for)
        self._void(None, "" if holds else "the safe set no longer contains the file's")

    def take_dynamics(self, mode: str, as_designed: bool) -> None:
        self._void(mode, "" if as_designed else f"the dynamics of '{mode}' are not the file's")

    def _void(self, subject: str | None, reason: str) -> None:
        if reason:
            self._voided[subject] = reason
        elif self._voided.pop(subject, None) and not self._voided:
            self._filter.reset()  # its stored plan is from before the change

    def reset(self) -> None:
        self._filter.reset()
        self._sampled: float | None = None
        self._covered = True  # as the user was last told
        self._changed = False  # whether the last wanted input was

    def decide(
        self, request: Request, wanted: ArrayLike | None, propose: Callable[[float], Command]
    ) -> Command:
        """`propose` gives the policy's command by a deadline. It is not called without need."""
        self._observe(request)
        deadline = request.deadline
        if self._voided:
            return self._uncovered(propose(deadline), joined_notes(*self._voided.values()))
        given, note = self._checked(wanted)
        changed_last, self._changed = self._changed, False
        if given is not None:
            filtered = self._choose(given, deadline, steady=changed_last)
            if filtered.input is None:
                return self._uncovered(propose(deadline), filtered.reason)
            self._changed = not np.array_equal(filtered.input, np.clip(given, *self._bounds))
            detail = "" if np.array_equal(filtered.input, given) else "the wanted input was changed"
            if filtered.by_horizon:
                detail += f", to be able to rest within controller.guarantee.horizon, {self._ahead}"
            return self._covering(Command(given, 1, Status.OPTIMAL, detail), filtered)
        left = 0.0 if deadline == math.inf else deadline - self._clock()
        proposal = propose(deadline - (1 - _POLICY_SHARE) * left)
        proposal = replace(proposal, detail=joined_notes(note, proposal.detail))
        if (filtered := self._choose(proposal.input, deadline)).input is None:
            return self._uncovered(proposal, filtered.reason)
        return self._covering(proposal, filtered)

    def hold(self, now: float, held: Command) -> Command:
        """With no state, the stored plan goes on without its feedback."""
        stored = self.coasting(now)
        return self._uncovered(held if stored is None else replace(held, input=stored), "")

    def coasting(self, now: float) -> Array | None:
        if self._sampled is None or self._voided:
            return None
        return self._filter.coast(max(round((now - self._sampled) / self._period), 0))

    def _observe(self, request: Request) -> None:
        sampled, belief = request.now - request.age, request.belief.tolist()
        gap = 1.0 if self._sampled is None else (sampled - self._sampled) / self._period
        self._sampled = sampled
        most = max(belief)
        believed = belief.index(most) if most > DETECTION_BELIEF * sum(belief) else None
        sent = request.commands.newest()
        self._filter.observe(request.state, believed, sent, abs(gap - 1) > _JITTER)

    def _choose(self, wanted: Array, deadline: float, steady: bool = False) -> Filtered:
        return self._filter.choose(wanted, lambda: deadline - self._clock(), steady)

    def _checked(self, wanted: ArrayLike | None) -> tuple[Array | None, str]:
        try:
            if wanted is None:
                return None, ""
            return finite_vector(wanted, "the wanted input", self._inputs), ""
        except InputError as error:
            return None, f"{error}, so the policy's is used"

    def _covering(self, proposal: Command, filtered: Filtered) -> Command:
        """The filter's plan is feasible, whether or not the policy had one."""
        assert filtered.input is not None
        if not self._covered:
            self._covered = True
            _log.warning("the guarantee covers it")
        status, detail = proposal.status, proposal.detail
        if filtered.reason:
            status, detail = Status.FALLBACK, f"playing the stored policy: {filtered.reason}"
        elif status is Status.RECOVERY:
            status, detail = Status.OPTIMAL, f"the policy alone is infeasible, {detail}"
        elif status is Status.HELD:
            status = Status.FALLBACK
        horizon = 1 if status is Status.FALLBACK else max(proposal.consensus_horizon, 1)
        return Command(
            filtered.input, horizon, status, detail, proposal.phase, True, proposal.plans
        )

    def _uncovered(self, command: Command, reason: str) -> Command:
        detail = NOT_COVERED + joined_notes(reason, command.detail)
        if self._covered:
            self._covered = False
            _log.warning("%s", detail)
        return replace(command, detail=detail)
