"""Every future of the stored policy, as rows in the filter's variables.

Those are [1; z; u_0; the rest of the plan; the steering of each successor's stop].
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices
from jmls_mpc_ros.core.guarantee.plant import Plant
from jmls_mpc_ros.core.guarantee.rows import Rows
from jmls_mpc_ros.core.guarantee.stops import CannotRest, Stops, sums_before

# Per period of look-ahead. A row that held to within less than this has room at the next step.
MARGIN = 1e-6


class Branch(NamedTuple):
    """The node that is reached `late` inputs after a jump."""

    late: int
    node: Array  # from the plan's window at the time of the jump
    # Its responses to one period's disturbance: those before the jump, by age, and those since.
    before: Array
    since: Array


def jump_times(horizon: int) -> Indices:
    """From the last on, the plan is at rest and nothing changes."""
    return np.arange(horizon + 1)


class Futures:
    """The constraints that keep a plan in `mode` safe, with no jump and with any one.

    A jump is to one of `successors`, and is named within `delay` inputs.
    """

    def __init__(
        self, plant: Plant, mode: int, stops: Stops, successors: Mapping[int, Stops], delay: int
    ) -> None:
        self._plant, self._stops, self._delay = plant, stops, delay
        self.outputs = len(plant.outputs)  # every family's rows go through these in turn
        own = _by_first_input(stops, plant.size, mode)
        steerings = {successor: each.steering() for successor, each in successors.items()}
        self.count = own.shape[2] + sum(each.shape[2] for each in steerings.values())
        self.plan = self._widened(own, 0)
        first = own.shape[2]
        self._centres = np.outer(plant.centres, np.eye(1, self.count))

        # A branch depends only on the plan's first nodes at its jump, and on a 1.
        length, width = own.shape[:2]
        seen = min(delay + 1, length) if successors else 1
        entries = np.minimum(np.arange(length)[:, None] + np.arange(seen), length - 1)
        entries = (entries[:, :, None] * width + np.arange(width)).reshape(length, -1)
        self._picked = np.pad(entries, ((0, 0), (0, 1)), constant_values=length * width)
        self._flat = np.vstack([self.plan.reshape(-1, self.count), np.eye(1, self.count)])
        self._kicks = stops.kicked.reshape(length * width, -1)[entries]
        unjumped = Branch(0, np.eye(width, seen * width + 1), stops.kicked, stops.kicked[:0])
        rooms = self._rooms_along(stops)[None]
        self.families = [Rows(unjumped.node[None], plant.outputs, -self._centres, rooms)]

        self.tails: dict[int, Array] = {}  # what the variables add to each successor's stop
        for successor, theirs in successors.items():
            self.tails[successor] = self._widened(steerings[successor], first)
            first += steerings[successor].shape[2]
            step = plant.steps[successor]
            firsts = [step, *map(plant.reduced, plant.periods.hull(mode, successor))]
            branches = [branch for each in firsts for branch in self._branches(each, step)]
            if unnamed := [branch for branch in branches if branch.late < delay]:
                self.families.append(
                    self._rows(unnamed, plant.outputs, -self._centres, plant.rooms)
                )
            self.families.append(self._named([unjumped, *branches], theirs, self.tails[successor]))

    def windows(self, variables: Array) -> Array:
        return self._flat.dot(variables)[self._picked]

    def written_out(self, numbers: Mapping[Rows, Indices]) -> tuple[Array, Array]:
        """Those rows in the variables, and their rooms."""
        parts = zip(*(rows.taken(own) for rows, own in numbers.items()), strict=True)
        on_window, times, common, rooms = map(np.concatenate, parts)
        places = self._picked[times] + len(self._flat) * np.arange(len(times))[:, None]
        on_plan = np.bincount(places.ravel(), on_window.ravel(), len(times) * len(self._flat))
        return on_plan.reshape(len(times), -1).dot(self._flat) + common, rooms

    def _branches(self, first_step: Array, step: Array) -> Iterator[Branch]:
        """The plan goes on under its own feedback, while the plant takes these steps."""
        length, width = self.plan.shape[:2]
        unit = np.eye(self._picked.shape[1])
        window, one = unit[:-1].reshape(-1, width, len(unit)), unit[-1:]
        followed = window[np.minimum(np.arange(length), len(window) - 1)]
        kicked = self._stops.kicked
        since = kicked[:0]
        for late in range(1, self._delay + 1):
            matrix = first_step if late == 1 else step
            followed = self._stops.advanced(followed, matrix @ np.vstack([followed[0], one]))
            since = np.concatenate([since, kicked[:1]])
            yield Branch(late, followed[0], followed[0, :, :-1] @ self._kicks, since)
            kicked = self._stops.advanced(kicked, step[:, :-1] @ kicked[0])

    def _named(self, branches: list[Branch], stops: Stops, tail: Array) -> Rows:
        """Every step of the successor's stop, from each branch's state."""
        outputs = self._plant.outputs
        cheapest, common = outputs @ stops.cheapest, outputs @ tail - self._centres
        common[:, :, 0] += cheapest[:, :, 0]
        readout, rooms = cheapest[:, :, 1:].reshape(-1, self._plant.size), self._rooms_along(stops)
        return self._rows(branches, readout, common.reshape(-1, self.count), rooms.ravel())

    def _rooms_along(self, stops: Stops) -> Array:
        ahead = np.arange(len(stops.tightening))[:, None]
        return self._plant.rooms - stops.tightening - MARGIN * ahead

    def _rows(self, branches: list[Branch], readout: Array, common: Array, rooms: Array) -> Rows:
        """Each moves in by the 1-norm of its response to every disturbance up to its node."""
        left, read = np.full((len(branches), len(self.plan), len(rooms)), np.inf), readout.shape[1]
        times = jump_times(len(self.plan) - 1)
        for own, (late, _, before, since) in zip(left, branches, strict=True):
            earlier = sums_before(np.abs(readout @ before[:, :read]).sum(axis=2))[times]
            later = np.abs(readout @ since[:, :read]).sum(axis=(0, 2))
            own[times] = rooms - earlier - later - MARGIN * (times[:, None] + late)
        return Rows(np.array([branch.node[:read] for branch in branches]), readout, common, left)

    def _widened(self, plan: Array, first: int) -> Array:
        return np.pad(plan, ((0, 0), (0, 0), (first, self.count - first - plan.shape[2])))


def _by_first_input(stops: Stops, n: int, mode: int) -> Array:
    """The plan, from [1; z; u_0; v]. It costs |v|^2 more than the cheapest that starts with u_0."""
    firsts = stops.changes[0, n:]
    _, values, directions = np.linalg.svd(firsts)
    if len(values) < len(firsts) or values[-1] < 1e-9:
        raise CannotRest(mode)
    by_input = stops.changes @ np.linalg.pinv(firsts)
    by_state = stops.cheapest - by_input @ stops.cheapest[0, n:]
    return np.concatenate([by_state, by_input, stops.changes @ directions[len(firsts) :].T], axis=2)
