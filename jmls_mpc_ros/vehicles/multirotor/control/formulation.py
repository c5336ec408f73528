"""A multirotor's problem: its hover model, in a frame that turns with it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.problem import Cost, Query, Solver, Targets
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.steady_consensus import steady_consensus
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem, discretised
from jmls_mpc_ros.core.terminal_cost import riccati_by_doubling, riccati_costs
from jmls_mpc_ros.vehicles.formulation import ConsensusLimit, Formulation, Supervision
from jmls_mpc_ros.vehicles.multirotor.control.degraded_model import (
    DegradedModel,
    EffectivenessMonitor,
    Failure,
    failure_of,
)
from jmls_mpc_ros.vehicles.multirotor.control.excitation import NO_EXCITATION
from jmls_mpc_ros.vehicles.multirotor.control.excitation_schedule import ExcitationSchedule
from jmls_mpc_ros.vehicles.multirotor.control.heading_frame import HeadingFrame
from jmls_mpc_ros.vehicles.multirotor.control.set_point_limiter import SetPointLimiter
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import clearance
from jmls_mpc_ros.vehicles.multirotor.failsafe.directive import Directive
from jmls_mpc_ros.vehicles.multirotor.failsafe.lift_watch import within_its_lift
from jmls_mpc_ros.vehicles.multirotor.failsafe.supervisor import FlightSupervisor
from jmls_mpc_ros.vehicles.multirotor.model.airframe import MOTORS, Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.navigation.corridor_constraints import CorridorConstraints
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.navigator import FlightNavigator
from jmls_mpc_ros.vehicles.rigid_state import (
    HEIGHT,
    PITCH,
    RIGID_BODY,
    ROLL,
    VELOCITY,
    YAW,
    YAW_RATE,
)
from jmls_mpc_ros.vehicles.settings import Settings

_LIMIT_GAMMA, _FALLING = 1.0, 50.0  # the second in m/s; the solver's rows must stay finite
# A vehicle that drops for lack of thrust would tumble if it fought for a slow approach to a wall.
# So its barriers decay with no longer a time constant than this, s.
_FALLING_DECAY = 0.2
_PLACE, _DRIFT = [0, 1, -6, -5], [6, 7]  # horizontal: position and force, and velocity
_ROOM_FACTORS, _AMPLE_ROOM = (1, 1.5, 2.4, 4), 1e3  # on `standoff_limit`, and m
_CRAMPED_FACTORS = (0.4, 0.6, 0.8)


class FlightFormulation(Formulation):
    navigator: FlightNavigator

    def __init__(
        self,
        airframe: Airframe,
        hovers: list[Hover],
        system: JumpLinearSystem,
        settings: Settings,
        test_thrust: float,
        radius: float,
    ) -> None:
        controller, step, R = settings.spec.controller, settings.prediction_step, settings.R
        dynamics, size = system.over(step), len(system.state_names)
        Q = _state_weights(hovers, settings.Q, size)
        riccati = riccati_costs(dynamics, Q, R, size - 6)  # disturbances only move the target
        # Where yaw cannot be steered, the exact equation has no solution, though the rest has one.
        if adrift := [i for i, hover in enumerate(hovers) if hover.holds_attitude > hover.turns]:
            riccati[adrift] = _finite_costs(dynamics, Q, R, adrift)
        super().__init__(
            system,
            settings,
            Cost(Q, riccati if controller.terminal_cost else Q, R),
            _limits(size, controller.tilt_limit, controller.speed_limit),
            _acceleration_noise(size, step, settings.spec.estimator.acceleration_noise),
        )
        self._hovers, self._settings = hovers, settings
        self._usual_limits, self._falling_limits = self._limits, _free_to_fall(self._limits)
        self._at_rest, self._likeliest = (self._dynamics, self._cost), 0
        self._room: tuple[Array | None, float] = (None, 0.0)  # at the last reference
        self._last_located: Array | None = None
        self._model = lru_cache(maxsize=256)(self._fresh_model)
        times = np.linspace(0.0, step * controller.horizon, controller.horizon + 1)
        self._pace = SetPointLimiter(
            dynamics, riccati, R, airframe.gravity, controller.speed_limit, controller.tilt_limit
        )
        self._frame = HeadingFrame(size, airframe.weight, times)
        self._condition = self._healthy = DegradedModel(airframe, hovers, times[1:])
        self._worn = lru_cache(maxsize=32)(self._healthy.worn)
        self._watch = EffectivenessMonitor(airframe, system.dt)
        self._test_thrusts = np.maximum(test_thrust * hovers[0].trim.thrusts, airframe.idle)
        self._wear, self._when_lost = self._watch.wear, self._test_thrusts
        self.axes, self.latency = self._frame.axes, self._healthy.latency
        limits = Limits(airframe, hovers, settings)
        self.navigator = FlightNavigator(
            settings, radius, limits, times, np.array(self._pace.times)
        )
        self._supervisor = FlightSupervisor(self._healthy, settings, self.navigator)
        self._mode_names, self._failure = system.mode_names, Failure()
        self._schedule, self._excitation = ExcitationSchedule(airframe.mean_lag), NO_EXCITATION
        self._take(self._supervisor.directive)
        self._enclosure = CorridorConstraints(self.navigator.surroundings, limits, step)
        self._steered = False

    def reset(self) -> None:
        self._supervisor.reset()
        self._take(self._supervisor.directive)
        self._schedule.reset()
        self._watch.reset()
        self.navigator.reset()

    def expect_obstacles(self) -> None:
        self._enclosure.has_faces = True
        self._take_walls()

    def adapt(self, world_state: Array, belief: Array, health: Array | None) -> Array:
        self.navigator.surroundings.collect()
        if (wear := self._watch.observe(belief, health)) != self._wear:
            airframe = self._healthy.airframe
            as_its_mode = wear.shares == tuple(airframe.effectiveness[wear.mode])
            self._wear, self._condition = wear, self._healthy if as_its_mode else self._worn(wear)
            self._when_lost = np.where(wear.shares, self._test_thrusts, airframe.idle)
            self.latency = self._condition.latency
            self._failure = failure_of(wear, self._mode_names)
            self._schedule.restart(wear.shares)
        state = self._condition.adopted(world_state, belief)
        if not self.unlocated:
            self._last_located = state
        elif self._last_located is not None:
            # As if it were at rest where it was, in the same wind. That leaves its attitude.
            state = state.copy()
            state[_PLACE], state[_DRIFT] = self._last_located[_PLACE], 0.0
        return state

    def supervise(self, now: float, state: Array, belief: list[float], reference: Array) -> None:
        model, failure = self._condition, self._failure
        self._take(self._supervisor.observe(now, state, belief, reference, model, failure))
        if self._directive.input is None:
            self._excitation = self._schedule.due(now, state, bool(failure.name), self._directive)

    def land(self) -> None:
        self._supervisor.land()
        self._take(self._supervisor.directive)

    def set_commanded(self, commanded: bool) -> None:
        self._supervisor.set_commanded(commanded)

    def set_ground(self, height: float) -> None:
        self._supervisor.set_ground(height)

    def lose_sight(self) -> None:
        self._supervisor.lose_sight()
        self._take(self._supervisor.directive)

    def _take(self, directive: Directive) -> None:
        self._directive = directive
        self.supervision = Supervision(*directive[:5], *self._failure)

    def narrow_to(self, settings: Settings, errors: list[float]) -> None:
        self._supervisor.narrow_to(settings, errors[2])
        self._take(self._supervisor.directive)
        self.navigator.position_error = max(errors)
        self._take_walls()
        self._room = (None, 0.0)

    def allowances(self, solver: Solver, cap: int) -> list[ConsensusLimit]:
        least, found = self._settings.spec.controller.standoff_limit or _AMPLE_ROOM, []
        for room in (least * factor for factor in _ROOM_FACTORS):
            found.append(self._allowance(solver, cap, room))
            if found[-1][1:] == ((), cap):
                break
        if self._enclosure.has_faces and least < _AMPLE_ROOM and found[0].cap > 1:
            # In a gap it cannot back off, so a longer consensus would be feasible only in a dive.
            rooms = (least * factor for factor in _CRAMPED_FACTORS)
            enough = (r for r in rooms if self._allowance(solver, cap, r)[1:] == found[0][1:])
            found[0] = found[0]._replace(room=next(enough, least))
            found.insert(0, found[0]._replace(room=0.0, cap=1))
        return found

    def room_at(self, reference: Array) -> float:
        if self._steered:
            return self.navigator.room
        if reference is not self._room[0]:
            self._room = (reference, clearance(self.walls, reference[:3]))
        return self._room[1]

    def _allowance(self, solver: Solver, cap: int, room: float) -> ConsensusLimit:
        """Judged in a healthy hover, that far from every wall."""
        walls, trim = self.walls, self._hovers[0].trim
        self.keep_inside(self._enclosure.closed_in(self._directive.walls, room))
        state = np.zeros(self.axes.shape[1])
        state[MOTORS], state[ROLL], state[PITCH] = trim.thrusts, trim.roll, trim.pitch
        at_rest = self.problem(state, self.targets(state, state[:3]), None, Query((0,), (1.0,)))
        self.keep_inside(walls)
        solver.prepare(at_rest)
        beyond_help = []
        for mode, hover in enumerate(self._hovers[1:], start=1):
            steps = hover.steers_well and steady_consensus(solver, at_rest, trim.thrusts, mode, cap)
            if steps:
                cap = steps
            else:
                beyond_help.append(mode)
        return ConsensusLimit(room, tuple(beyond_help), cap)

    def steer(
        self, now: float, age: float, states: tuple[Array, Array], reference: Array, given: bool
    ) -> Array:
        navigator, directive, landing = self.navigator, self._directive, None
        navigator.surroundings.track.add(now - age, states[0])
        self._planned_from, lands = states[1], directive.phase is not Phase.FLYING
        self._steered = navigator.steers(given or lands)
        if not self._steered:
            navigator.stand_by()
            return reference
        if lands and directive.ground is not None:
            landing = (directive.ground, directive.reference)
            if directive.sink:  # it holds a speed, and no height
                landing = (directive.ground, np.append(reference[:2], states[1][HEIGHT]))
        return navigator.steer(
            now, states[1], directive.walls, reference, given, landing, self.unlocated
        )

    def try_new_walls(self, stranded: bool) -> bool:
        if not (self._steered and self._enclosure.propose(self._planned_from, stranded)):
            return False
        self._take_walls()
        return True

    def settle_walls(self, feasible: bool) -> None:
        self._enclosure.settle(feasible)
        self._take_walls()

    def _take_walls(self) -> None:
        if (walls := self._enclosure.around(self._directive.walls)) is not self.walls:
            self.keep_inside(walls)

    def into_frame(self, world_state: Array, likeliest: int) -> Array:
        state, spin = self._frame.state(world_state), self._frame.spin
        self.axes, self._likeliest = self._frame.axes, likeliest
        self._dynamics, self._cost = self._at_rest
        if spin or self._condition is not self._healthy:
            self._dynamics, self._cost = self._model(self._condition, spin, likeliest)
        limits = self._falling_limits if self._directive.cannot_brake else self._usual_limits
        step = self._settings.prediction_step
        least_gamma = self._directive.falling * -math.expm1(-step / _FALLING_DECAY)
        if limits is not self._limits or least_gamma != self._least_gamma:
            self._limits, self._least_gamma = limits, least_gamma
            self.keep_inside(self.walls)
        self._take_walls()
        return state

    def out_of_frame(self) -> Callable[[Array], Array]:
        return self._frame.out_of_frame()

    def targets(self, state: Array, reference: Array) -> Targets:
        values, sink = state.tolist(), self._directive.sink
        (x, y, z), (goal_x, goal_y, goal_z, turn) = values[:3], self._frame.goal(reference.tolist())
        error, velocity, motion = [goal_x - x, goal_y - y, goal_z - z], values[VELOCITY], None
        if self._steered:
            error = (self.axes[0, :3, :3] @ self.navigator.lead).tolist()
            if len(self.navigator.motion):
                motion = self._frame.turned(self.navigator.motion)
                velocity = (state[VELOCITY] - motion[0, 3:6]).tolist()
        if self._directive.falling and self._directive.phase is Phase.LANDING:
            hover, weight = self._condition.hovers[self._likeliest], self._condition.airframe.weight
            state, sink = within_its_lift(state, sink, hover, weight)
        if sink:  # a descent holds a speed, since the ground's height is unsure
            error[2] = 0.0
        dx, dy, dz = self._pace.lead(error, velocity, gentle=self._likeliest == 0)
        aim = (x + dx, y + dy, z + dz, turn)
        spin, own = self._frame.spin, self._condition.targets
        targets = own.at(
            state, aim, -sink, spin, self._likeliest, self._when_lost, self._excitation
        )
        return targets if motion is None else own.moving(targets, motion[1:])

    def _fresh_model(
        self, condition: DegradedModel, spin: float, likeliest: int
    ) -> tuple[Dynamics, Cost]:
        """A step has time for one Riccati equation, so the other modes keep theirs from rest."""
        settings = self._settings
        dynamics = discretised(condition.airframe.extended_dynamics(spin), settings.prediction_step)
        _, terminal, R = self._at_rest[1]
        Q = _state_weights(condition.hovers, settings.Q, terminal.shape[1])
        terminal = (terminal if settings.spec.controller.terminal_cost else Q).copy()
        for weight in (Q, terminal) if spin else ():
            weight[:, YAW, :] = weight[:, :, YAW] = 0.0
        if settings.spec.controller.terminal_cost:
            terminal[[likeliest]] = _finite_costs(dynamics, Q, R, [likeliest])
        return Dynamics(*(part[:, None] for part in dynamics)), Cost(Q, terminal, R)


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
    return SafeSet(np.eye(size)[states], -bounds, bounds, np.full(len(states), _LIMIT_GAMMA))


def _free_to_fall(limits: SafeSet) -> SafeSet:
    """A plan that fought for a speed limit that it cannot keep would give up its attitude."""
    bounds = np.where(limits.normals[:, VELOCITY].any(axis=1), _FALLING, limits.upper)
    return replace(limits, lower=-bounds, upper=bounds)


def _acceleration_noise(size: int, step: float, deviation: float) -> Array:
    """The covariance that an unmodelled acceleration adds over one prediction step."""
    kicks = np.zeros((3, size))
    kicks[:, :3], kicks[:, 6:9] = step**2 / 2 * np.eye(3), step * np.eye(3)
    return deviation**2 * kicks.T @ kicks
