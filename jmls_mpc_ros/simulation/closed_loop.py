"""The three roles in one process, with no ROS and no deadline, so a seed fixes the result."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Command
from jmls_mpc_ros.onboard.clouds import sensed_cloud
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.onboard.estimator import Estimator
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.evaluator import RunEvaluator
from jmls_mpc_ros.simulation.oracle import Oracle
from jmls_mpc_ros.simulation.orders import Due, Orders
from jmls_mpc_ros.simulation.run import Run, Step
from jmls_mpc_ros.simulation.world import World


def simulate(scenario: Scenario, watch: Callable[[Command], None] | None = None) -> Run:
    """`watch` is given each step's command."""
    world, estimator, controller = World(scenario), Estimator(scenario), ControlEngine(scenario)
    oracle = Oracle(scenario) if scenario.spec.estimator.type == "oracle" else None
    run = Run(scenario.reference, scenario.reference)
    worst_allowed = min(scenario.safe_set.margin(world.state), 0.0) - scenario.vehicle.crash_margin
    evaluator = RunEvaluator(scenario)
    estimate = None
    orders = Orders(scenario)
    goal = None
    sent: list[Array] = []  # since the last estimate
    while True:
        now = world.time
        run.truth_times.append(now)
        run.true_states.append(world.state)
        run.true_modes.append(world.true_mode)
        run.true_healths.append(world.health)
        evaluator.observe(now, world.state, controller.phase)
        crashed = world.diverged or evaluator.margin < worst_allowed
        if world.steps == scenario.steps or crashed or evaluator.at_rest:
            run.tracked_reference = controller.reference
            run.backstop_calls = controller.formulation.policy.planner.solver.backstop_calls
            run.advice = estimator.advice()
            run.obstacles = None if world.terrain is None else world.terrain.points
            return run

        if estimate is None or not world.silent:
            last_input = sum(sent[1:], sent[0]) / len(sent) if sent else None
            interval = max(len(sent), 1) * scenario.dt
            estimate = estimator.track(world.measure(), last_input, interval)
            if oracle is not None:
                estimate = oracle.correct(now, estimate, world.state, world.true_mode)
            run.add_estimate(now, estimate)
            sent.clear()

        goal = _command(scenario, controller, run, orders.due(now, world.state[:3]), goal)
        if world.scanner is not None and (scan := world.scan()) is not None:
            controller.take_cloud(
                sensed_cloud(partial(np.reshape, scan, (-1, 3)), now, world.scanner.mount)
            )
        age, started = now - run.estimate_times[-1], time.perf_counter()
        if refusal := estimator.tracker.refusal:
            command = controller.hold(now, refusal)
        else:
            given = (estimate.state, estimate.belief, goal, None, estimate.covariance, age)
            command = controller.step(now, *given)
        elapsed = time.perf_counter() - started
        sent.append(command.input)
        run.steps.append(
            Step(
                now,
                command.input,
                command.status.value,
                command.consensus_horizon,
                elapsed,
                phase=command.phase.value,
                hindrance=refusal or controller.navigator.note,
                guaranteed=command.guaranteed,
                detail=command.detail,
            )
        )
        if (destination := controller.navigator.destination) is not None:
            run.reference = destination
        if watch is not None:
            watch(command)
        controller.navigator.look_ahead(here=True)
        controller.commands.add(now, command.input)
        world.command(now, command.input)
        world.advance()


def _command(
    scenario: Scenario, controller: ControlEngine, run: Run, due: Due, goal: Array | None
) -> Array | None:
    """Gives the goal to name at each step, while that is the newest command."""
    now, navigator = run.truth_times[-1], controller.navigator
    if due.path is not None:
        navigator.follow(navigator.route(due.path, None))
        run.path = due.path
        run.path_time = now
        goal = None
    if due.goal is not None:
        navigator.take_goals()
        goal = run.reference = scenario.reference_at(due.goal)
    if due.velocity is not None:
        navigator.drive(now, np.append(due.velocity, 0.0), aboard=False)
        goal = None
    if due.landing:
        controller.land()
    return goal
