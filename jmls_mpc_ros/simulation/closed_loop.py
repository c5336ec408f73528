"""The three roles in one process, with no ROS and no deadline, so a seed fixes the result."""

import time

from jmls_mpc_ros.arrays import Array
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
    judge, estimate = Judge(scenario), None
    sent: list[Array] = []  # since the last estimate
    while True:
        now = world.time
        run.truth_times.append(now)
        run.true_states.append(world.state)
        run.true_modes.append(world.true_mode)
        run.true_healths.append(world.health)
        judge.observe(now, world.state, controller.phase)
        crashed = world.diverged or judge.margin < worst_allowed
        if world.steps == scenario.steps or crashed or judge.at_rest:
            run.tracked_reference = controller.reference
            run.backstop_calls = controller.planner.solver.backstop_calls
            run.advice = estimator.advice()
            return run

        if estimate is None or not world.silent:
            last_input = sum(sent[1:], sent[0]) / len(sent) if sent else None
            estimate = estimator.update(
                world.measure(), last_input, len(sent) * scenario.dt or None
            )
            if oracle is not None:
                estimate = oracle.correct(now, estimate, world.state, world.true_mode)
            run.add_estimate(now, estimate)
            sent.clear()

        if (goal := world.due_goal()) is not None:
            run.reference = scenario.reference_at(goal)
        if world.due_landing():
            controller.land()
        age, started = now - run.estimate_times[-1], time.perf_counter()
        command = controller.step(
            now,
            estimate.state,
            estimate.belief,
            run.reference,
            None,
            estimate.covariance,
            age,
        )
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
            )
        )
        controller.commands.add(now, command.input)
        world.command(now, command.input)
        world.advance()
