"""How much consensus a multirotor can afford, by the room at its goal."""

import math

import numpy as np

from jmls_mpc_ros.core.problem import Clock, Plan, Query, Solver
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.steady_consensus import steady_consensus
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.vehicles.multirotor.control.flight_problem import FlightProblem, Objective
from jmls_mpc_ros.vehicles.multirotor.control.parameters import ITERATION, POLICY
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import closed_in
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.model.parameters import STEADY_SPIN
from jmls_mpc_ros.vehicles.multirotor.navigation.corridor_constraints import CorridorConstraints
from jmls_mpc_ros.vehicles.policy import ConsensusLimit, Policy
from jmls_mpc_ros.vehicles.settings import Settings


class Policies:
    """A policy for each of a few distances between the goal and the nearest wall.

    A long consensus leaves a failure unanswered for that long, which takes room. So each policy's
    cap is the longest under which a sound vehicle can hover that far from every wall. They share
    `solver`, whose problems have rows for a corridor's faces if `corridors` is given.
    """

    def __init__(
        self,
        problems: FlightProblem,
        hovers: tuple[Hover, ...],
        system: JumpLinearSystem,
        settings: Settings,
        corridors: CorridorConstraints | None,
        solver: Solver,
        clock: Clock,
    ) -> None:
        self.solver = solver
        self._problems = problems
        self._hovers = hovers
        self._settings = settings
        self._corridors = corridors
        self._by_room = [
            (room, Policy(system, settings, limit, solver, clock)) for room, limit in self._limits()
        ]

    def for_room(self, room: float) -> Policy:
        """The most cautious that can stay at a goal with this much room, m; or else the first."""
        for needed, policy in reversed(self._by_room):
            if needed <= room + 1e-9:
                return policy
        return self._by_room[0][1]

    def _limits(self) -> list[tuple[float, ConsensusLimit]]:
        """By rising room."""
        standoff = self._settings.spec.controller.standoff_limit or POLICY.ample_room
        found = []
        for room in (standoff * factor for factor in POLICY.rooms):
            found.append((room, limit := self._limit(room)))
            if limit == ConsensusLimit(self._settings.consensus_cap):
                break
        first = found[0][1]
        if self._corridors is None or standoff >= POLICY.ample_room or first.cap <= 1:
            return found
        # In a gap it cannot back off, so a longer consensus would be feasible only in a dive.
        rooms = (standoff * factor for factor in POLICY.cramped_rooms)
        enough = next((room for room in rooms if self._limit(room) == first), standoff)
        return [(0.0, first._replace(cap=1)), (enough, first), *found[1:]]

    def _limit(self, room: float) -> ConsensusLimit:
        """Judged in a sound hover, that far from every wall."""
        walls = closed_in(self._settings.safe_set, room)
        if self._corridors is not None:
            walls = self._corridors.boxed(walls, room)
        self.solver.prepare(self._problems.inside(walls, self._resting(0, walls)))
        trim, cap, beyond_help = self._hovers[0].trim.thrusts, self._settings.consensus_cap, []
        for mode, hover in enumerate(self._hovers[1:], start=1):
            steps = 0
            if hover.steers_well or hover.spin_lift > STEADY_SPIN.ample_lift:
                at_rest = self._problems.inside(walls, self._resting(mode, walls))
                steps = steady_consensus(self.solver, at_rest, trim, mode, cap)
            if steps:
                cap = steps
            else:
                beyond_help.append(mode)
        return ConsensusLimit(cap, tuple(beyond_help))

    def _resting(self, mode: int, walls: SafeSet) -> Objective:
        """Of one mode, from a sound hover. A recovery by a spin is iterated inside `walls`."""

        def solve(objective: Objective) -> Plan | None:
            found = self.solver.optimise(self._problems.inside(walls, objective), 1, math.inf)
            return found if isinstance(found, Plan) else None

        count = ITERATION.resting_iterations if mode and self._hovers[mode].spins else 0
        return self._problems.from_rest(np.zeros(3), Query((mode,), (1.0,)), [solve] * count)
