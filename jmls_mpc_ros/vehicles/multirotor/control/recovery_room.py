"""The room that a recovery by a spin takes, and the walls that leave a goal so much."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.core.problem import Plan, Query, Solver
from jmls_mpc_ros.core.safe_set import SafeSet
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

    def within(self, walls: SafeSet) -> SafeSet:
        """Each side moved in by as much, or to the middle of a gap that has too little."""
        normals = walls.normals[:, :3]
        sideways, upward = self.side * np.hypot(*normals.T[:2]), self.below * normals[:, HEIGHT]
        moves = np.hypot(sideways, [np.maximum(upward, 0.0), np.maximum(-upward, 0.0)])
        moves *= np.minimum((walls.upper - walls.lower) / (moves.sum(axis=0) + 1e-12), 1.0)
        return replace(walls, lower=walls.lower + moves[0], upper=walls.upper - moves[1])


def recovery_room(
    problems: FlightProblem, solver: Solver, sound: Damage, flying: Directive, settings: Settings
) -> Room:
    """The most of any mode that recovers by a spin, up to `standoff_limit`.

    Such a recovery outlasts the horizon, so no plan shows all of it. It is flown here instead, on
    the model with some extra load, with no walls, and unanswered for one prediction step.
    """
    (airframe, hovers), model, step = sound.model, problems.nominal, settings.prediction_step
    controller, trajectories = settings.spec.controller, problems.trajectories
    far = np.full(len(flying.walls), np.inf)
    no_walls, origin = replace(flying.walls, lower=-far, upper=far), SetPoint(np.zeros(3))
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
