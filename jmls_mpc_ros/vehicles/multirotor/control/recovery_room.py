"""The room that a recovery by a spin takes, and the walls that leave a goal so much."""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Plan, Query, Solver
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.small_qp import solve_small_qp
from jmls_mpc_ros.vehicles.multirotor.control.damage import Damage
from jmls_mpc_ros.vehicles.multirotor.control.excitation import NO_EXCITATION
from jmls_mpc_ros.vehicles.multirotor.control.flight_problem import FlightProblem
from jmls_mpc_ros.vehicles.multirotor.control.parameters import ITERATION, ROOM
from jmls_mpc_ros.vehicles.multirotor.failsafe.directive import Directive
from jmls_mpc_ros.vehicles.multirotor.model.airframe import FORCE, MOTORS
from jmls_mpc_ros.vehicles.multirotor.model.parameters import STEADY_SPIN
from jmls_mpc_ros.vehicles.multirotor.model.rollout import move
from jmls_mpc_ros.vehicles.multirotor.navigation.navigator import SetPoint
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT, RIGID_BODY
from jmls_mpc_ros.vehicles.settings import Settings


class Room(NamedTuple):
    """How far a recovery goes from where it began, m."""

    side: float = 0.0
    below: float = 0.0

    def within(self, walls: SafeSet, margin: float | None) -> SafeSet:
        """Each side moved in by as much, or by `margin` if that is more.

        No side passes the middle of a gap that has too little room, so some place is always left.
        """
        inner, normals = walls.inset(margin), walls.normals[:, :3]
        place = _middle(walls, math.hypot(*self)) if any(self) and len(walls) else None
        if place is None:
            return inner
        sideways, upward = self.side * np.hypot(*normals.T[:2]), self.below * normals[:, HEIGHT]
        moves = np.hypot(sideways, [np.maximum(upward, 0.0), np.maximum(-upward, 0.0)])
        middle = normals @ place
        to_middle = np.array([middle - walls.lower, walls.upper - middle])
        moves = np.minimum(moves, ROOM.share_of_way * to_middle)
        lower, upper = walls.lower + moves[0], walls.upper - moves[1]
        return walls.moved(np.maximum(lower, inner.lower), np.minimum(upper, inner.upper))


def _middle(walls: SafeSet, distance: float) -> Array | None:
    """The place whose distances from the sides fall short of this one by the least squares."""
    normals = np.vstack([walls.normals, -walls.normals])[:, :3]
    lengths = np.linalg.norm(normals, axis=1)
    least = np.append(walls.lower, -walls.upper) + distance * lengths
    rows = np.hstack([normals, np.diag(np.where(lengths, lengths, 1.0))])
    hessian = np.diag(np.append(np.zeros(3), np.ones(len(rows))))
    no_equalities, no_limit = (rows[:0], np.zeros(0)), np.full(len(rows), np.inf)
    found = solve_small_qp(hessian, np.zeros(len(hessian)), no_equalities, (rows, least, no_limit))
    return None if found is None else found[:3]


def recovery_room(
    problems: FlightProblem, solver: Solver, sound: Damage, flying: Directive, settings: Settings
) -> Room:
    """The most of any mode that recovers by a spin, up to `standoff_limit`.

    Such a recovery outlasts the horizon, so no plan shows all of it. It is flown here instead, on
    the model with some extra load, with no walls, and unanswered for one prediction step.
    """
    (airframe, hovers), model, step = sound.model, problems.nominal, settings.prediction_step
    controller, trajectories = settings.spec.controller, problems.trajectories
    no_walls, origin = flying.walls.opened(), SetPoint(np.zeros(3))
    hovering = np.zeros(RIGID_BODY + airframe.rotor_count + 6)
    hovering[MOTORS] = (1 + ROOM.extra_load) * hovers[0].trim.thrusts
    hovering[FORCE] = 0.0, 0.0, -ROOM.extra_load * airframe.weight
    side = below = 0.0
    for mode in (i for i, hover in enumerate(hovers) if hover.spin_lift > STEADY_SPIN.ample_lift):
        query, effect = Query((mode,), (1.0,)), model.effects_of((mode,))[0]
        state = move(model.body, effect, hovering, hovering[MOTORS], step)
        for now in np.arange(0.0, ROOM.duration, step).tolist():
            is_new = trajectories.advance(now, query, hovers)
            task = problems.task(state, query, model, sound, flying, origin, NO_EXCITATION)
            for _ in range(ITERATION.first_iterations if is_new else 1):
                problem = problems.inside(no_walls, problems.linearised(task))
                if isinstance(plan := solver.optimise(problem, 1, math.inf), Plan):
                    trajectories.keep(plan)
            state = move(model.body, effect, state, trajectories.inputs[mode, 0], step)
            side, below = max(side, math.hypot(*state[:2])), max(below, -state.item(HEIGHT))
        trajectories.reset()
    most = controller.standoff_limit or math.inf
    return Room(min(side, most), min(below, most))
