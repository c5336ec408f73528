"""The three roles in one process, with no ROS and no deadline, so a seed fixes the result."""

import time

from jmls_mpc_ros.onboard.controller import ControlEngine
from jmls_mpc_ros.onboard.estimator import Estimator
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.judge import Judge
from jmls_mpc_ros.simulation.oracle import Oracle
from jmls_mpc_ros.simulation.run import Run, Step
from jmls_mpc_ros.simulation.world import World


def simulate(scenario: Scenario) -> Run:
    world, estimator, controller = World(scenario), Estimator(scenario), ControlEngine(scenario)
    oracle = Oracle(scenario) if scenario.spec.estimator.type == "oracle" else None
    run = Run(scenario.reference, scenario.reference)
    worst_allowed = min(scenario.safe_set.margin(world.state), 0.0) - scenario.vehicle.crash_margin
    last_input, judge = None, Judge(scenario)
    while True:
        now = world.time
        run.truth_times.append(now)
        run.true_states.append(world.state)
        run.true_modes.append(world.mode)
        judge.observe(now, world.state, controller.phase)
        crashed = world.diverged or judge.margin < worst_allowed
        if world.steps == scenario.steps or crashed or judge.at_rest:
            run.tracked_reference = controller.reference
            run.backstop_calls = controller.planner.solver.backstop_calls
            return run

        estimate = estimator.update(world.measure(), last_input)
        if oracle is not None:
            estimate = oracle.correct(now, estimate, world.state, world.mode)
        run.estimate_times.append(now)
        run.states.append(estimate.state)
        run.beliefs.append(estimate.belief)

        if (goal := world.due_goal()) is not None:
            run.reference = scenario.reference_at(goal)
        if world.due_landing():
            controller.land()
        started = time.perf_counter()
        command = controller.step(
            now, estimate.state, estimate.belief, run.reference, covariance=estimate.covariance
        )
        elapsed = time.perf_counter() - started
        last_input = command.input
        run.steps.append(
            Step(
                now,
                last_input,
                command.status.value,
                command.consensus_horizon,
                elapsed,
                phase=command.phase.value,
            )
        )
        controller.commands.add(now, last_input)
        world.command(now, last_input)
        world.advance()
