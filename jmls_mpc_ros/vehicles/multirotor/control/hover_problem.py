"""A multirotor's problem: its hover model, in a frame that turns with it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.problem import Cost, Problem, Query, Targets
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem, discretised
from jmls_mpc_ros.core.terminal_cost import riccati_by_doubling, riccati_costs
from jmls_mpc_ros.vehicles.multirotor.control.damage import Damage
from jmls_mpc_ros.vehicles.multirotor.control.degraded_model import DegradedModel
from jmls_mpc_ros.vehicles.multirotor.control.excitation import NO_EXCITATION, Excitation
from jmls_mpc_ros.vehicles.multirotor.control.heading_frame import HeadingFrame
from jmls_mpc_ros.vehicles.multirotor.control.parameters import FALL
from jmls_mpc_ros.vehicles.multirotor.control.set_point_limiter import SetPointLimiter
from jmls_mpc_ros.vehicles.multirotor.failsafe.directive import Directive
from jmls_mpc_ros.vehicles.multirotor.failsafe.margins import within_its_lift
from jmls_mpc_ros.vehicles.multirotor.model.airframe import MOTORS
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.navigation.navigator import SetPoint
from jmls_mpc_ros.vehicles.problem_builder import OwnLimits, ProblemBuilder, for_every_step
from jmls_mpc_ros.vehicles.rigid_state import (
    PITCH,
    POSITION,
    RIGID_BODY,
    ROLL,
    VELOCITY,
    YAW,
    YAW_RATE,
)
from jmls_mpc_ros.vehicles.settings import Settings


class Objective(NamedTuple):
    """A step's problem but for its walls, in the frame of the vehicle's heading."""

    dynamics: Dynamics
    cost: Cost
    targets: Targets
    state: Array
    query: Query
    limits: OwnLimits  # on tilt and speed
    axes: Array  # turns the world into the frame, for all of x_0..x_H or for each
    in_world: Callable[[Array], Array]  # from rows of a plan's states to the rigid body's


class HoverProblem:
    """Poses each mode as x+ = A x + B u + c, linearised about its hover at the present spin.

    x is the rigid body's 12 values, each rotor's thrust, and a force and a torque that stay as they
    are. u is each rotor's command. A rotor's effectiveness scales what its thrust does in A and B.
    `undamaged` is the `Damage` of a sound vehicle, and `times` are those of x_0..x_H.
    """

    def __init__(
        self, undamaged: Damage, system: JumpLinearSystem, settings: Settings, times: Array
    ) -> None:
        controller, step, R = settings.spec.controller, settings.prediction_step, settings.R
        airframe, hovers = undamaged.model.airframe, undamaged.model.hovers
        self._undamaged = undamaged
        self._settings = settings
        dynamics, size = system.over(step), len(system.state_names)
        Q = _state_weights(hovers, settings.Q, size)
        riccati = riccati_costs(dynamics, Q, R, size - 6)  # disturbances only move the target
        # Where yaw cannot be steered, the exact equation has no solution, though the rest has one.
        if adrift := [i for i, hover in enumerate(hovers) if hover.holds_attitude > hover.turns]:
            riccati[adrift] = _finite_costs(dynamics, Q, R, adrift)
        self._hover_dynamics = for_every_step(dynamics)
        self._hover_cost = Cost(Q, riccati if controller.terminal_cost else Q, R)
        self._linearised = lru_cache(maxsize=256)(self._linearise)

        self._usual_limits = OwnLimits(_limits(size, controller.tilt_limit, controller.speed_limit))
        self._unbraked_limits = OwnLimits(_free_to_fall(self._usual_limits.rows))
        falling_gamma = -math.expm1(-step / FALL.decay_time)
        self._falling_limits = OwnLimits(self._unbraked_limits.rows, falling_gamma)
        noise = _acceleration_noise(size, step, settings.spec.estimator.acceleration_noise)
        self.builder = ProblemBuilder(system, settings, dynamics, noise)

        self.limiter = SetPointLimiter(
            dynamics, riccati, R, airframe.gravity, controller.speed_limit, controller.tilt_limit
        )
        self._frame = HeadingFrame(size, airframe.weight, times)
        self._unturned = (self._frame.axes, self._frame.out_of_frame())

    def objective(
        self,
        start: Array,
        query: Query,
        damage: Damage,
        directive: Directive,
        set_point: SetPoint,
        excitation: Excitation,
    ) -> Objective:
        """From the state at which the command will act, in the world."""
        frame, likeliest = self._frame, query.likeliest
        state = frame.state(start)
        dynamics, cost = self._hover_dynamics, self._hover_cost
        if frame.spin or damage.model is not self._undamaged.model:
            dynamics, cost = self._linearised(damage.model, frame.spin, likeliest)
        targets = self._targets(state, likeliest, damage, directive, set_point, excitation)
        limits = self._usual_limits
        if directive.cannot_brake:
            limits = self._falling_limits if directive.falling else self._unbraked_limits
        return Objective(
            dynamics, cost, targets, state, query, limits, frame.axes, frame.out_of_frame()
        )

    def at_rest(self, position: Array, query: Query) -> Objective:
        """That of a sound vehicle which hovers there, and is to stay."""
        _, _, model, test_thrusts = self._undamaged
        trim = model.hovers[0].trim
        state = np.zeros(self._hover_cost.Q.shape[1])
        state[POSITION], state[MOTORS] = position, trim.thrusts
        state[ROLL], state[PITCH] = trim.roll, trim.pitch
        aim = (*position.tolist(), 0.0)
        targets = model.targets.at(state, aim, 0.0, 0.0, 0, test_thrusts, NO_EXCITATION)
        dynamics, cost, limits = self._hover_dynamics, self._hover_cost, self._usual_limits
        return Objective(dynamics, cost, targets, state, query, limits, *self._unturned)

    def inside(
        self, walls: SafeSet, objective: Objective, covariance: Array | None = None
    ) -> Problem:
        """The whole problem. The walls and the covariance are in the world."""
        dynamics, cost, targets, state, query, limits, axes, _ = objective
        rows = self.builder.rows(walls, limits)
        return self.builder.problem(dynamics, cost, targets, state, query, rows, axes, covariance)

    def _targets(
        self,
        state: Array,
        likeliest: int,
        damage: Damage,
        directive: Directive,
        set_point: SetPoint,
        excitation: Excitation,
    ) -> Targets:
        """Each mode's steady flight, as far toward the set point as the limiter lets it be."""
        frame, model, values = self._frame, damage.model, state.tolist()
        x, y, z = values[POSITION]
        goal_x, goal_y, goal_z, turn = frame.goal(set_point.reference.tolist())
        error = [goal_x - x, goal_y - y, goal_z - z]
        if set_point.lead is not None:
            error = (frame.axes[0, :3, :3] @ set_point.lead).tolist()
        velocity, motion = values[VELOCITY], None
        if set_point.motion is not None:
            motion = frame.turned(set_point.motion)
            velocity = (state[VELOCITY] - motion[0, 3:6]).tolist()

        sink = directive.sink
        if directive.falling and directive.phase is Phase.LANDING:
            hover = model.hovers[likeliest]
            state, sink = within_its_lift(state, sink, hover, model.airframe.weight)
        if sink:  # a descent holds a speed, since the ground's height is unsure
            error[2] = 0.0
        dx, dy, dz = self.limiter.lead(error, velocity, gentle=likeliest == 0)
        aim = (x + dx, y + dy, z + dz, turn)
        targets = model.targets.at(
            state, aim, -sink, frame.spin, likeliest, damage.test_thrusts, excitation
        )
        return targets if motion is None else model.targets.moving(targets, motion[1:])

    def _linearise(
        self, model: DegradedModel, spin: float, likeliest: int
    ) -> tuple[Dynamics, Cost]:
        """A step has time for one Riccati equation, so the other modes keep theirs from rest."""
        settings = self._settings
        dynamics = discretised(model.airframe.extended_dynamics(spin), settings.prediction_step)
        _, terminal, R = self._hover_cost
        Q = _state_weights(model.hovers, settings.Q, terminal.shape[1])
        terminal = (terminal if settings.spec.controller.terminal_cost else Q).copy()
        for weight in (Q, terminal) if spin else ():
            weight[:, YAW, :] = weight[:, :, YAW] = 0.0
        if settings.spec.controller.terminal_cost:
            terminal[[likeliest]] = _finite_costs(dynamics, Q, R, [likeliest])
        return for_every_step(dynamics), Cost(Q, terminal, R)


def _finite_costs(dynamics: Dynamics, Q: Array, R: Array, modes: list[int]) -> Array:
    own = Dynamics(*(part[modes] for part in dynamics))
    return riccati_costs(own, Q[modes], R, Q.shape[1] - 6, riccati_by_doubling)


def _state_weights(hovers: list[Hover], weight: Array, size: int) -> Array:
    Q = np.zeros((len(hovers), size, size))
    Q[:, :RIGID_BODY, :RIGID_BODY] = weight
    for own, hover in zip(Q, hovers, strict=True):
        if not hover.keeps_yaw:
            own[YAW, :] = own[:, YAW] = 0.0
        if not hover.turns:  # to slow its spin, it would have to tilt
            own[YAW_RATE, :] = own[:, YAW_RATE] = 0.0
    return Q


def _limits(size: int, tilt: float | None, speed: float | None) -> SafeSet:
    limited = [(ROLL, tilt), (PITCH, tilt), (6, speed), (7, speed), (8, speed)]
    states = [state for state, limit in limited if limit is not None]
    bounds = np.array([limit for _, limit in limited if limit is not None])
    return SafeSet(np.eye(size)[states], -bounds, bounds, np.ones(len(states)))


def _free_to_fall(limits: SafeSet) -> SafeSet:
    """A plan that fought for a speed limit that it cannot keep would give up its attitude."""
    bounds = np.where(limits.normals[:, VELOCITY].any(axis=1), FALL.speed_limit, limits.upper)
    return replace(limits, lower=-bounds, upper=bounds)


def _acceleration_noise(size: int, step: float, deviation: float) -> Array:
    """The covariance that an unmodelled acceleration adds over one prediction step."""
    kicks = np.zeros((3, size))
    kicks[:, :3], kicks[:, 6:9] = step**2 / 2 * np.eye(3), step * np.eye(3)
    return deviation**2 * kicks.T @ kicks
