"""From a reference to each mode's target: first where to rest, and then how fast to go there."""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.pacing.closed_loop import ClosedLoop
from jmls_mpc_ros.core.pacing.mode_set import ModeSet
from jmls_mpc_ros.core.pacing.resting_place import RestingPlaces, Rows
from jmls_mpc_ros.core.pacing.stopping import Stopping
from jmls_mpc_ros.core.pacing.terms import Terms, without_fixed_inputs
from jmls_mpc_ros.core.problem import Modes
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics

_ONE = np.ones(1)
_MOST_MODE_SETS = 64  # that are kept


class Rest(NamedTuple):
    """The equilibrium nearest to the reference from which every helped mode could stop."""

    point: Array  # [x; u], in the likeliest mode
    beyond_help: Modes  # after a jump to these, no resting place is safe


class Guidance:
    """Holds what is derived from the model and the walls: each mode's feedback, equilibria and
    stopping rows. `dynamics` has each mode's over a prediction step."""

    def __init__(self, dynamics: Dynamics, terms: Terms, walls: SafeSet) -> None:
        self._terms = terms
        self._plants = plants = without_fixed_inputs(dynamics, terms.box)
        self.loops = [ClosedLoop(plants.at(mode), terms) for mode in range(len(plants.A))]
        self._places = [RestingPlaces(loop, terms) for loop in self.loops]
        stabilisable = np.array([loop.stabilises for loop in self.loops])
        holding = np.array([loop.equilibria.here[len(terms.Q) :] for loop in self.loops])
        self._stopping = Stopping(plants, terms, stabilisable, holding)
        self._to_each_mode = np.array([_nearest_to_another(loop) for loop in self.loops])
        self._mode_sets: dict[tuple[int, Modes], ModeSet] = {}
        self.terminal_costs = np.array([loop.terminal for loop in self.loops])
        self._squared_sizes = terms.scales.states**2
        self._state_of_point = np.eye(len(terms.Q), len(terms.Q) + len(terms.R))
        self.walls: SafeSet | None = None
        self.keep_inside(walls)

    def keep_inside(self, walls: SafeSet) -> None:
        """If only their bounds have changed, little is worked out again."""
        last, self.walls = self.walls, walls
        if last is not None and walls.normals is last.normals and walls.has_rows_of(last):
            self._bounds = walls.side_bounds()
        else:
            normals, self._bounds, gamma = walls.one_sided
            self._stops = self._stopping.rows(normals, gamma)
            self._lengths = np.sqrt((normals * normals).dot(self._squared_sizes))
            self._normals = (normals / self._lengths[:, None]).dot(self._state_of_point)
        inner = self._bounds - walls.side_insets(self._terms.margin)
        self.inside = Rows(self._normals, inner / self._lengths)

    def rest(
        self, reference: Array, state: Array, likeliest: int, modes: Modes, hopeless: Modes = ()
    ) -> Rest | None:
        """None if the likeliest mode has no equilibrium inside the walls.

        The `hopeless` modes are taken to be beyond help, and are not tried again.
        """
        places = self._places[likeliest]
        if (inside := places.inside(reference, state, self.inside)) is None:
            return None

        def stoppable(among: Modes, share: float) -> Array | None:
            stops = self.mode_set(likeliest, among).at_rest(share)
            return places.stoppable(reference, state, inside, self.inside, stops)

        helped = tuple(mode for mode in modes if mode not in hopeless) if hopeless else modes
        if (point := stoppable(helped, 1.0)) is not None:
            return Rest(point, hopeless)
        # No mode is given up for the sake of the margin for noise. That shrinks until it fits.
        if stoppable(helped, 0.0) is None:
            tried, helped = helped, (likeliest,)
            for mode in tried:
                if mode != likeliest and stoppable((*helped, mode), 0.0) is not None:
                    helped = tuple(sorted((*helped, mode)))
        found = (stoppable(helped, share) for share in (1.0, 0.5, 0.25, 0.0))
        point = next((each for each in found if each is not None), inside)
        return Rest(point, tuple(mode for mode in modes if mode not in helped))

    def mode_set(self, likeliest: int, modes: Modes) -> ModeSet:
        if (found := self._mode_sets.get((likeliest, modes))) is None:
            if len(self._mode_sets) >= _MOST_MODE_SETS:
                self._mode_sets.clear()
            decay = (self._stopping.decaying, self._terms.has_lead)
            found = ModeSet(self.loops[likeliest], self._plants, likeliest, modes, *decay)
            self._mode_sets[likeliest, modes] = found
        found.take(self._stops, self._bounds)
        return found

    def in_each_mode(self, point: Array, state: Array) -> Array:
        """A row per mode: its own equilibrium that is nearest to this one."""
        return self._to_each_mode.dot(np.concatenate([point, state, _ONE]))


def _nearest_to_another(loop: ClosedLoop) -> Array:
    """The matrix from [another mode's equilibrium; the present state; 1] to this mode's nearest.

    It keeps the part of the other's input that has no effect in this mode.
    """
    equilibria = loop.equilibria
    m = len(equilibria.effect)
    n = len(equilibria.nearest) - m
    by_input = np.vstack([np.zeros((n, m)), np.eye(m) - equilibria.effect])
    return np.hstack([equilibria.nearest[:, :n], by_input, equilibria.nearest[:, n:]])
