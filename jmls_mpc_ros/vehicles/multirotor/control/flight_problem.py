"""A multirotor's problem."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.problem import Cost, Problem, Query, Targets
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.vehicles.multirotor.control import parameters as P
from jmls_mpc_ros.vehicles.multirotor.control.damage import Damage
from jmls_mpc_ros.vehicles.multirotor.control.excitation import NO_EXCITATION, Excitation, with_excitation
from jmls_mpc_ros.vehicles.multirotor.control.parameters import FALL, TARGETS
from jmls_mpc_ros.vehicles.multirotor.control.set_point_limiter import SetPointLimiter
from jmls_mpc_ros.vehicles.multirotor.control.trajectories import Linearisation, Trajectories
from jmls_mpc_ros.vehicles.multirotor.control.weights import Weights
from jmls_mpc_ros.vehicles.multirotor.failsafe.margins import within_its_lift
from jmls_mpc_ros.vehicles.multirotor.model.airframe import FORCE, MOTORS
from jmls_mpc_ros.vehicles.problem_builder import OwnLimits, ProblemBuilder
from jmls_mpc_ros.vehicles.rigid_state import *
from jmls_mpc_ros.vehicles.settings import Settings


class Objective(NamedTuple):
    """A step's problem but for its walls."""

    dynamics: Dynamics
    cost: Cost
    targets: Targets
    state: Array
    query: Query
    limits: OwnLimits  # on tilt and speed
    along: Linearisation


class Aim(NamedTuple):
    """x"""
    target: Array  # by planned mode and step
    trim: Array
    lean: Array
    limits: OwnLimits
    spinning: float
    excitation: Array | float


def in_world(states):
    world = states[:, :RIGID_BODY].copy()
    heading, tilt = (Rotation.from_rotvec(states[:, ANGLES] * axes) for axes in ([0, 0, 1], [1, 1, 0]))
    world[:, ANGLES] = (heading * tilt).as_euler("xyz")
    return world


class FlightProblem:
    """x"""

    def __init__(self, undamaged: Damage, system: JumpLinearSystem, settings: Settings, times: Array) -> None:
        controller, step, R = settings.spec.controller, settings.prediction_step, settings.R
        airframe = undamaged.model.airframe
        self._undamaged, self._settings, self._times = undamaged, settings, times[1:]
        self._size = size = RIGID_BODY + airframe.rotor_count
        A, B, c = system.over(step)
        at_hover = Dynamics(A[:, :size, :size], B[:, :size], c[:, :size])
        self.weights = Weights(undamaged.model, settings, at_hover)
        self.trajectories = Trajectories(undamaged.model, controller.horizon, step)

        self._usual_limits = OwnLimits(_limits(size, controller.tilt_limit, controller.speed_limit))
        self._unbraked_limits = OwnLimits(_free_to_fall(self._usual_limits.rows))
        falling_gamma = -math.expm1(-step / FALL.decay_time)
        self._falling_limits = OwnLimits(self._unbraked_limits.rows, falling_gamma)
        rows = self._usual_limits.rows
        far = np.full(len(rows), np.inf)
        self._free_limits = OwnLimits(replace(rows, lower=-far, upper=far), -math.expm1(-step / P.SPIN.decay_time))
        noise = _acceleration_noise(size, step, settings.spec.estimator.acceleration_noise)
        self.builder = ProblemBuilder(system, settings, Dynamics(A[:, :size], B, c), noise)
        self.limiter = SetPointLimiter(
            at_hover, self.weights.riccati, R, airframe.gravity, controller.speed_limit, controller.tilt_limit
        )
        self._axes = np.eye(size)[None]
        self._cost = None

    def aim(self, start, query, damage, directive, set_point, excitation) -> Aim:
        model, values, likeliest = damage.model, start.tolist(), query.likeliest
        airframe, hover = model.airframe, model.hovers[likeliest]
        x, y, z = values[POSITION]
        goal_x, goal_y, goal_z, *heading = set_point.reference.tolist()
        error = [goal_x - x, goal_y - y, goal_z - z] if set_point.lead is None else set_point.lead.tolist()
        velocity, motion = values[VELOCITY], set_point.motion
        if motion is not None:
            velocity = (start[VELOCITY] - motion[0, 3:6]).tolist()
        sink, state = 0.0 if directive is None else directive.sink, start
        if directive is not None and directive.falling and directive.phase is Phase.LANDING:
            state, sink = within_its_lift(start, sink, hover, airframe.weight)
        if sink:
            error[2] = 0.0
        dx, dy, dz = self.limiter.lead(error, velocity, gentle=likeliest == 0)
        if not hover.holds_attitude:
            over = max(math.hypot(*error[:2]) / P.SPIN.side_clip, 1.0)
            dx, dy, dz = error[0] / over, error[1] / over, min(max(error[2], -P.SPIN.height_clip), P.SPIN.height_clip)
        turn = wrap_angle(heading[0] - values[YAW]) if heading else 0.0
        turn = min(max(turn, -TARGETS.max_yaw_error), TARGETS.max_yaw_error)

        rate, steers = values[YAW_RATE], hover.keeps_yaw
        spinning = min(max((abs(rate) - P.SLOW.begins) / (P.SLOW.whole - P.SLOW.begins), 0.0), 1.0)
        braking = 0.0 if steers and abs(rate) < 1.5 else -rate / TARGETS.braking_time
        disturbance = state[-4:].tolist()
        if not hover.holds_attitude:
            disturbance[1:] = [0.0] * 3
            braking = 0.0
        trim = model.trim_solver(likeliest, 0.0).solve(disturbance, braking)
        largest = TARGETS.max_yaw_pull if steers else TARGETS.max_yaw_pull_when_lost
        wanted_rate = rate - min(max(rate, -largest), largest)

        modes = list(query.modes)
        rows = np.zeros((len(modes), self._size))
        rows[:, :3], rows[:, YAW], rows[:, CLIMB], rows[:, YAW_RATE] = (x + dx, y + dy, z + dz), values[YAW] + turn, -sink, wanted_rate
        thrusts = (model.trims - model.allocations @ state[-4:])
        thrusts[likeliest] = trim.thrusts
        extra = 0.0
        if excitation.pulse or excitation.dither:
            thrusts[likeliest] = with_excitation(airframe, likeliest, trim.thrusts, excitation)
            extra = thrusts[likeliest] - trim.thrusts
        rows[:, RIGID_BODY:] = np.where(airframe.effectiveness > 0, thrusts, damage.test_thrusts)[modes]
        rows[:, ROLL:YAW] = model.tilts[modes]
        own = modes.index(likeliest)
        rows[own, ROLL:YAW] = trim.roll, trim.pitch
        target = rows[:, None].repeat(len(self._times), axis=1)
        target[:, :, HEIGHT] -= sink * self._times
        target[own, :, YAW_RATE] += trim.yaw_acceleration * self._times
        fx, fy, fz = values[FORCE]
        pull = np.full(len(self._times), -complex(fx, fy))
        if motion is not None:
            target[:, :, POSITION] += motion[1:, :3]
            target[:, :, VELOCITY] += motion[1:, 3:6]
            pull += (airframe.mass * motion[1:, 6:8] + airframe.drag * motion[1:, 3:5]) @ [1, 1j]
        size = np.abs(pull) + 1e-30
        lean = pull * (np.arctan2(size, max(airframe.weight - fz, 0.1 * airframe.weight)) / size)
        limits = self._usual_limits
        if not hover.holds_attitude:
            limits = self._free_limits
        elif directive is not None and directive.cannot_brake:
            limits = self._falling_limits if directive.falling else self._unbraked_limits
        return Aim(target, rows[:, RIGID_BODY:], lean, limits, spinning, extra)

    def objective(self, start, query, model, aim: Aim) -> Objective:
        trajectories = self.trajectories
        along = trajectories.linearise(model, start, query.modes)
        if along.is_renewed:
            self._cost = self.weights.cost(model, along, aim.spinning)
        target, headings = aim.target.copy(), along.states[:, 1:, YAW]
        lean = aim.lean * np.exp(-1j * headings)
        target[:, :, ROLL] -= lean.imag
        target[:, :, PITCH] += lean.real
        target[:, :, YAW] += math.tau * np.round((headings - target[:, :, YAW]) / math.tau)
        trim = target[:, :, RIGID_BODY:].copy()
        for i, mode in enumerate(query.modes):
            level = model.hovers[mode].holds_attitude
            share, s = (aim.spinning, P.SLOW) if level else (1.0, P.SPIN)
            if not share:
                continue
            working = model.airframe.effectiveness[mode] > 0
            trim[i] += share * s.damping * working * (along.inputs[i] - trim[i] + (aim.excitation if mode == query.likeliest else 0.0))
            rates, fastest = along.states[i, 1:, YAW_RATE], self.weights.fastest
            target[i, :, YAW_RATE] *= 1 - share
            if np.abs(along.states[i, :, YAW_RATE]).max() > fastest:
                w = np.full(len(rates), s.spin); w[-1] *= s.last_spin
                target[i, :, YAW_RATE] = rates.clip(-fastest, fastest) * P.SPIN.excess_spin / (P.SPIN.excess_spin + w)
        targets = Targets(trajectories.spread(target, query.modes), trajectories.spread(trim, query.modes))
        return Objective(along.dynamics, self._cost, targets, along.states[0, 0], query, aim.limits, along)

    def true_cost(self, objective, states, inputs):
        mode = objective.query.modes[0]
        Q, terminal, R = objective.cost
        e = states[1:] - objective.targets.target[0]
        r = states[1:, YAW_RATE]
        e[:, YAW_RATE] = 0
        e[:, YAW] = 0
        du = inputs - objective.targets.trim[0]
        s = P.SPIN
        spin = self.weights._unit * (s.spin * (r @ r + (s.last_spin - 1) * r[-1]**2) + s.excess_spin * np.square(np.maximum(np.abs(r) - self.weights.fastest, 0)).sum())
        return ((e[:-1] @ Q[mode]) * e[:-1]).sum() + e[-1] @ terminal[mode] @ e[-1] + ((du @ R) * du).sum() + spin

    def at_rest(self, position: Array, query: Query) -> Objective:
        from jmls_mpc_ros.vehicles.multirotor.navigation.navigator import SetPoint
        model = self._undamaged.model
        trim = model.hovers[0].trim
        state = np.zeros(self._size + 6)
        state[POSITION], state[MOTORS] = position, trim.thrusts
        state[ROLL], state[PITCH] = trim.roll, trim.pitch
        every = Query(tuple(range(len(model.hovers))), (1.0,) + (1e-3,) * (len(model.hovers) - 1))
        self.trajectories.reset()
        self.trajectories.advance(0.0, every, model)
        aim = self.aim(state, every, self._undamaged, None, SetPoint(position), NO_EXCITATION)
        found = self.objective(state, every, model, aim)._replace(query=query)
        self.trajectories.reset()
        return found

    def inside(self, walls: SafeSet, objective: Objective, covariance: Array | None = None) -> Problem:
        """The whole problem. The walls and the covariance are in the world."""
        dynamics, cost, targets, state, query, limits, _ = objective
        rows = self.builder.rows(walls, limits)
        return self.builder.problem(dynamics, cost, targets, state, query, rows, self._axes, covariance)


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
