"""The filter's QP. Of its many thousand rows, the solver is given only those that break."""

from collections.abc import Callable
from itertools import compress, product

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices
from jmls_mpc_ros.core.dense_qp import solve_dense_qp
from jmls_mpc_ros.core.guarantee.branches import MARGIN, Futures
from jmls_mpc_ros.core.guarantee.rows import Rows
from jmls_mpc_ros.core.problem import Verdict

TOLERANCE = MARGIN / 5  # by which a row may be broken; the next step's margin takes that up
_INPUT_WEIGHT = 1e4  # on the change of the input, against the cost of the plans behind it
_ADDED = 12  # worst rows of each family that a round adds, so that the QP stays small
_MOST_ROUNDS = 60  # after which there is no verdict, so that a step with no deadline ends
_ZERO_ROW = 1e-20  # a squared norm. With its default, DAQP drops rows that matter
_HELD = 3  # periods for which a steady answer keeps its first input, so that it does not chatter
_HELD_WITHIN = 1e-3  # of half the input's range, by which those inputs may differ


class Search:
    """Minimises weight |u_0 - wanted|^2 + |v|^2 under the rows of `futures`, by adding rows.

    v is the rest of the variables. The rows that bound one answer are tried first for the next.
    `time_left` gives seconds.
    """

    def __init__(self, futures: Futures, inputs: int) -> None:
        self.futures, self._inputs = futures, inputs
        first_inputs = futures.plan[:_HELD, -inputs:]
        self._holding = (first_inputs[1:] - first_inputs[0]).reshape(-1, futures.count)
        self._binding: list[tuple[Rows, int]] = []
        self._begin()

    def nearest(
        self, state: Array, wanted: Array, steady: bool, time_left: Callable[[], float]
    ) -> Array | Verdict:
        """The variables whose u_0 is `wanted`, or else is nearest to it.

        The nearest of all would chatter along a wall, between full push and full brake. With
        `steady`, one that could be held for a few periods is taken, if there is any.
        """
        self._begin()
        start, first = np.zeros(self.futures.count), 1 + len(state)
        start[0], start[1:first], start[first : first + self._inputs] = 1.0, state, wanted
        answer: Array | Verdict = Verdict.UNDECIDED
        for held, weighted in product((True, False) if steady else (False,), (0, self._inputs)):
            answer = self._solve(start, first + self._inputs - weighted, weighted, held, time_left)
            if not isinstance(answer, Verdict) or answer is Verdict.OUT_OF_TIME:
                break
        return answer

    @property
    def meets_a_wall(self) -> bool:
        """Whether the last answer was bound by one, and not by the inputs' range alone."""
        outputs = self.futures.outputs
        return any(number % outputs < outputs - self._inputs for _, number in self._binding)

    def has_any_state(self) -> bool:
        self._begin()
        answer = self._solve(np.eye(1, self.futures.count)[0], 1, 0, False, lambda: np.inf)
        self._binding = []
        return answer is not Verdict.INFEASIBLE

    def _begin(self) -> None:
        self._given: list[tuple[Rows, int]] = []
        self._matrix, self._rooms = np.zeros((0, self.futures.count)), np.zeros(0)

    def _solve(
        self, start: Array, fixed: int, weighted: int, held: bool, time_left: Callable[[], float]
    ) -> Array | Verdict:
        """The least move from `start`, in all but the first `fixed` variables."""
        variables, scales = start, np.ones(len(start) - fixed)
        scales[:weighted] = _INPUT_WEIGHT**-0.5
        identity = np.eye(len(scales))
        binding = []
        for _ in range(_MOST_ROUNDS):
            if (seconds := time_left()) <= 0:
                return Verdict.OUT_OF_TIME
            matrix, rooms = self._matrix, self._rooms
            if held:
                matrix = np.vstack([matrix, self._holding])
                rooms = np.append(rooms, [_HELD_WITHIN] * len(self._holding))
            if rooms.min(initial=0.0) < 0:
                return Verdict.INFEASIBLE
            if len(rooms):
                values = matrix.dot(start)
                found = solve_dense_qp(
                    *(identity, 0 * scales, matrix[:, fixed:] * scales),
                    *(rooms - values, -rooms - values),
                    seconds=seconds,
                    primal_tol=TOLERANCE / 100,
                    zero_tol=_ZERO_ROW,
                )
                if isinstance(found, Verdict):
                    late = found is Verdict.UNDECIDED and time_left() <= 0
                    return Verdict.OUT_OF_TIME if late else found
                variables = start.copy()
                variables[fixed:] += scales * found.point
                binding = list(compress(self._given, found.active.tolist()))
            if not (broken := self._broken(variables)):
                self._binding = binding
                return variables
            if not self._add(broken):
                break
        return Verdict.UNDECIDED

    def _broken(self, variables: Array) -> dict[Rows, Indices]:
        families, windows = self.futures.families, self.futures.windows(variables)
        found = {rows: rows.broken(windows, variables, TOLERANCE, _ADDED) for rows in families}
        return {rows: numbers for rows, numbers in found.items() if len(numbers)}

    def _add(self, broken: dict[Rows, Indices]) -> bool:
        """Whether any is new."""
        wanted = {rows: set(numbers.tolist()) for rows, numbers in broken.items()}
        for rows, number in [] if self._given else self._binding:
            wanted.setdefault(rows, set()).update((number, max(number - len(rows.readout), 0)))
        for rows, number in self._given:
            wanted.get(rows, set()).discard(number)
        new = {rows: np.array(sorted(numbers)) for rows, numbers in wanted.items() if numbers}
        if not new:
            return False
        matrix, rooms = self.futures.written_out(new)
        self._given += [(rows, each) for rows, numbers in new.items() for each in numbers.tolist()]
        self._matrix, self._rooms = np.vstack([self._matrix, matrix]), np.append(self._rooms, rooms)
        return True
