"""A multirotor's problem at one step: a real-time iteration on its nonlinear model."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.problem import Cost, Plan, Problem, Query, Targets
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.vehicles.multirotor.control.damage import Damage
from jmls_mpc_ros.vehicles.multirotor.control.excitation import NO_EXCITATION, Excitation
from jmls_mpc_ros.vehicles.multirotor.control.flight_barriers import Envelope, FlightBarriers
from jmls_mpc_ros.vehicles.multirotor.control.flight_model import FlightModel
from jmls_mpc_ros.vehicles.multirotor.control.parameters import TARGETS
from jmls_mpc_ros.vehicles.multirotor.control.set_point_limiter import SetPointLimiter
from jmls_mpc_ros.vehicles.multirotor.control.set_points import Aim, FlightTargets, SteadyFlights
from jmls_mpc_ros.vehicles.multirotor.control.trajectories import Tick, Trajectories
from jmls_mpc_ros.vehicles.multirotor.control.weights import Weighting, Weights, spin_share
from jmls_mpc_ros.vehicles.multirotor.failsafe.directive import Directive
from jmls_mpc_ros.vehicles.multirotor.failsafe.margins import within_its_lift
from jmls_mpc_ros.vehicles.multirotor.model.airframe import MOTORS
from jmls_mpc_ros.vehicles.multirotor.navigation.navigator import SetPoint
from jmls_mpc_ros.vehicles.rigid_state import (
    ANGLES,
    PITCH,
    POSITION,
    RIGID_BODY,
    ROLL,
    VELOCITY,
    YAW,
    YAW_RATE,
    wrap_angle,
)
from jmls_mpc_ros.vehicles.settings import Settings


class Task(NamedTuple):
    """What a step asks of each mode. It stays the same through the step's iterations."""

    start: Array  # the state when the command will act
    query: Query
    model: FlightModel
    steady: SteadyFlights
    envelopes: tuple[Envelope, ...]  # by planned mode


class Objective(NamedTuple):
    """One iteration's problem but for its barriers."""

    dynamics: Dynamics
    cost: Cost
    targets: Targets
    state: Array
    query: Query
    envelopes: tuple[Envelope, ...]


class FlightProblem:
    """Poses each mode as x+ = A_k x + B_k u + c_k, linearised along its last plan.

    x is the position, the tilt and the heading, the velocity, the body rates and each rotor's
    thrust. u is each rotor's command. `undamaged` is the `Damage` of a sound vehicle, and `times`
    are those of x_0..x_H.
    """

    def __init__(
        self, undamaged: Damage, system: JumpLinearSystem, settings: Settings, times: Array
    ) -> None:
        controller, step = settings.spec.controller, settings.prediction_step
        airframe = undamaged.model.airframe
        size, (A, B, c) = RIGID_BODY + airframe.rotor_count, system.over(step)
        at_hover = Dynamics(A[:, :size, :size], B[:, :size], c[:, :size])
        self._undamaged, self._times = undamaged, times[1:]
        self._ramp = np.column_stack([times**2 / 2, times, np.ones(len(times))])  # per m/s^2
        self.nominal = FlightModel.of(airframe)
        self.trajectories = Trajectories(airframe, controller.horizon, step)
        self.barriers = FlightBarriers(system, settings, Dynamics(A[:, :size], B, c))
        self._weights = Weights(undamaged.model, settings, at_hover)
        self.limiter = SetPointLimiter(
            self._weights.gains,
            self._weights.spin_gains,
            airframe.gravity,
            controller.speed_limit,
            controller.tilt_limit,
        )
        self._targets = FlightTargets(undamaged, self._times)
        self._weighting: Weighting
        self._weighted: Array | None = None  # the A that it was made for

    def task(
        self,
        start: Array,
        query: Query,
        model: FlightModel,
        damage: Damage,
        directive: Directive,
        set_point: SetPoint,
        excitation: Excitation,
    ) -> Task:
        """Each mode's steady flight, as far toward the set point as the limiter lets it be."""
        (airframe, hovers), values, likeliest = damage.model, start.tolist(), query.likeliest
        x, y, z = values[POSITION]
        goal_x, goal_y, goal_z, *heading = set_point.reference.tolist()
        turn = wrap_angle(heading[0] - values[YAW]) if heading else 0.0
        turn = min(max(turn, -TARGETS.max_yaw_error), TARGETS.max_yaw_error)

        trimmed_for, sink = start, directive.sink
        if directive.falling and directive.phase is Phase.LANDING:
            trimmed_for, sink = within_its_lift(start, sink, hovers[likeliest], airframe.weight)
        times = self.limiter.times(spin_share(hovers[likeliest], values[YAW_RATE]))
        error, velocity = [goal_x - x, goal_y - y, goal_z - z], values[VELOCITY]
        if set_point.velocity is not None:
            error = (set_point.velocity * times).tolist()
        if set_point.motion is not None:
            velocity = (start[VELOCITY] - set_point.motion[0, 3:6]).tolist()
        if sink:  # a descent holds a speed, since the ground's height is unsure
            error[2] = 0.0
        (dx, dy, dz), ramp = self.limiter.lead(error, velocity, times, gentle=likeliest == 0)
        motion = set_point.motion
        if ramp is not None:
            motion = np.kron(self._ramp, ramp) + (0.0 if motion is None else motion)
        aim = Aim((x + dx, y + dy, z + dz), values[YAW] + turn, -sink, motion)

        usual = Envelope.USUAL
        if directive.cannot_brake:
            usual = Envelope.FALLING if directive.falling else Envelope.UNBRAKED
        steady = self._targets_of(damage).at(trimmed_for, aim, query, excitation)
        return Task(start, query, model, steady, self._envelopes(query, usual))

    def from_rest(
        self,
        position: Array,
        query: Query,
        solves: Sequence[Callable[[Objective], Plan | None]] = (),
    ) -> Objective:
        """That of a sound vehicle which hovers there, and is to stay. It forgets the last plans.

        It is linearised along the trims, and then along the plan of each of `solves` in turn.
        """
        airframe, hovers = self._undamaged.model
        state, (thrusts, roll, pitch, _) = (
            np.zeros(RIGID_BODY + airframe.rotor_count + 6),
            hovers[0].trim,
        )
        state[POSITION], state[ROLL], state[PITCH], state[MOTORS] = position, roll, pitch, thrusts
        aim = Aim(tuple(position.tolist()), 0.0, 0.0, None)
        steady = self._targets_of(self._undamaged).at(state, aim, query, NO_EXCITATION)
        task = Task(state, query, self.nominal, steady, self._envelopes(query, Envelope.USUAL))
        self.trajectories.reset()
        self.trajectories.advance(0.0, query, hovers)
        objective = self.linearised(task)
        for solve in solves:
            if (plan := solve(objective)) is None:
                break
            self.trajectories.keep(plan)
            objective = self.linearised(task)
        self.trajectories.reset()
        return objective

    def linearised(self, task: Task, tick: Tick = lambda: None) -> Objective:
        """Along the inputs that `trajectories` has now."""
        start, query, model, steady, envelopes = task
        trajectories, weights = self.trajectories, self._weights
        each = zip(steady.states[:, 0, RIGID_BODY:], envelopes, strict=True)
        level_trims = [None if envelope is Envelope.FREE else trim for trim, envelope in each]
        along = trajectories.linearise(model, start, query.modes, level_trims, tick)
        if along.dynamics.A is not self._weighted:
            tick()
            hovers = self._targets.damage.model.hovers
            self._weighting = weights.along(along, model, hovers, start.item(YAW_RATE))
            self._weighted = along.dynamics.A
        tick()
        target, trim = self._targets.along(steady, along, self._weighting, weights.fastest_spin)
        targets = Targets(*(trajectories.spread(part, query.modes) for part in (target, trim)))
        state = along.states[0, 0]
        return Objective(along.dynamics, self._weighting.cost, targets, state, query, envelopes)

    def inside(
        self, walls: SafeSet, objective: Objective, covariance: Array | None = None
    ) -> Problem:
        """The whole problem."""
        return self.barriers.problem(*objective, walls, covariance)

    def _targets_of(self, damage: Damage) -> FlightTargets:
        if damage is not self._targets.damage:
            self._targets = FlightTargets(damage, self._times)
        return self._targets

    def _envelopes(self, query: Query, usual: Envelope) -> tuple[Envelope, ...]:
        hovers = self._targets.damage.model.hovers
        return tuple([Envelope.FREE if hovers[i].spins else usual for i in query.modes])


def in_world(states: Array) -> Array:
    """From rows of a plan's states to the 12 values of a measurement."""
    world = states[:, :RIGID_BODY].copy()
    heading, tilt = (Rotation.from_rotvec(world[:, ANGLES] * on) for on in ([0, 0, 1], [1, 1, 0]))
    world[:, ANGLES] = (heading * tilt).as_euler("xyz")
    return world
