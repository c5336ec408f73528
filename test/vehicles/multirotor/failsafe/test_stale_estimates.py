"""A landing on estimates that are stale at times, as when they come in bursts."""

import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.simulation.world import World

LOW = {"simulation.initial_state": [0, 0, 0.7], "simulation.switches": []}


def landing(is_stale):
    """The commands of 6 s. `is_stale` is asked before each, with those so far."""
    scenario = jm.load_scenario("hexacopter_landing", LOW)
    world, estimator, controller = World(scenario), jm.Estimator(scenario), ControlEngine(scenario)
    controller.land()
    commands = []
    while world.time < 6:
        estimate = estimator.update(world.measure(), commands[-1].input if commands else None)
        if is_stale(commands):
            commands.append(controller.hold(world.time, "the estimate is stale"))
        else:
            commands.append(controller.step(world.time, estimate.state, estimate.belief))
        controller.commands.add(world.time, commands[-1].input)
        world.command(world.time, commands[-1].input)
        world.advance()
    return commands


@pytest.mark.parametrize(("cycle", "stale"), [(6, 1), (25, 6), (25, 12), (15, 7), (12, 8)])
def test_it_ends_though_some_steps_of_each_cycle_are_held(cycle, stale):
    last = landing(lambda commands: len(commands) % cycle >= cycle - stale)[-1]
    assert (last.phase.value, last.status.value) == ("landed", "grounded")


def test_a_cut_that_is_not_yet_proven_does_not_outlast_a_longer_silence():
    def has_cut(commands):
        return any(command.status.value == "grounded" for command in commands)

    commands = landing(has_cut)
    assert 0 < sum(command.status.value == "grounded" for command in commands) <= 6
    assert (commands[-1].phase.value, commands[-1].status.value) == ("landing", "held")
