"""Where the plant is to rest, kept from step to step, and what to tell the user of it."""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import joined_notes
from jmls_mpc_ros.core.governor import moved_note
from jmls_mpc_ros.core.pacing.guidance import Guidance, Rest
from jmls_mpc_ros.core.pacing.terms import Terms
from jmls_mpc_ros.core.problem import Modes, Query

_UNMOVED = 1e-3  # of a typical size; a resting place this near the reference is not reported


class _Question(NamedTuple):
    """All that a resting place depends on, but for the walls."""

    guidance: Guidance
    likeliest: int
    modes: Modes
    reference: bytes
    state: bytes  # empty, unless some quantity rests only where it is now


class Goal:
    """Keeps the resting place up to date. `rest` is the same object while it is the same place."""

    def __init__(self, terms: Terms, mode_names: tuple[str, ...]) -> None:
        self._terms, self._mode_names = terms, mode_names
        self._typical = (
            terms.goal_metric.diagonal() * terms.scales.states**2
        ).max() * terms.priority
        self._asked: _Question | None = None
        self._walls: object = None
        self.rest: Rest | None = None  # None if the likeliest mode cannot rest inside the walls
        self.note = self.note_on_modes = ""

    def update(
        self, guidance: Guidance, reference: Array, state: Array, query: Query, afresh: bool
    ) -> None:
        """The search for the modes that are beyond help is slow, so it is made only `afresh`."""
        likeliest, last, before = query.likeliest, self.rest, self._asked
        varies = guidance.loops[likeliest].equilibria.depends_on_state
        self._asked = asked = _Question(
            guidance,
            likeliest,
            query.modes,
            reference.tobytes(),
            state.tobytes() if varies else b"",
        )
        hopeless = last.beyond_help if last and before and before[:3] == asked[:3] else ()
        if asked == before and guidance.walls is self._walls and not (afresh and hopeless):
            return
        self._walls = guidance.walls
        rest = guidance.rest(reference, state, likeliest, query.modes, () if afresh else hopeless)
        if rest is None:
            self.rest, name = None, self._mode_names[likeliest]
            self.note = self.note_on_modes = f"the mode '{name}' cannot rest inside the safe set"
        elif asked != before or last is None or not _is_same(last, rest):
            self.rest = rest
            self._describe(rest, reference)

    def _describe(self, rest: Rest, reference: Array) -> None:
        names = ", ".join(self._mode_names[mode] for mode in rest.beyond_help)
        self.note_on_modes = names and f"no resting place is safe from {names}: not planned for"
        place = rest.point[: len(reference)]
        move = place - reference
        weighed = move * np.where(reference == 0, 1.0, self._terms.priority**0.5)
        if weighed.dot(self._terms.goal_metric).dot(weighed) <= _UNMOVED**2 * self._typical:
            self.note = self.note_on_modes
            return
        shown = np.where(np.abs(place) < 1e-9 * self._terms.scales.states, 0.0, place)
        self.note = joined_notes(moved_note(shown), self.note_on_modes)


def _is_same(one: Rest, other: Rest) -> bool:
    return one.point.tobytes() == other.point.tobytes() and one.beyond_help == other.beyond_help
