"""A user's program that flies a simulated hexacopter in the open."""

import numpy as np

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.world import World

OPEN = {"safe_set": [], "reference": [0, 0, 2], "simulation.initial_state": [0, 0, 2]}


class Flight:
    def __init__(self, changes=None):
        changes = {**OPEN, "model.radius": 0.4, "simulation.switches": [], **(changes or {})}
        scenario = jm.load_scenario("hexacopter", changes)
        self.world, self.estimator = World(scenario), jm.Estimator(scenario)
        self.controller, self.command = jm.Controller(scenario), None

    def fly(self, seconds, **options):
        """Gives the furthest x."""
        world, furthest = self.world, -np.inf
        for _ in range(round(seconds / 0.02)):
            estimate = self.estimator.update(world.measure(), self.command and self.command.input)
            self.command = self.controller.step(estimate.state, estimate.belief, **options)
            world.command(world.time, self.command.input)
            world.advance()
            furthest = max(furthest, world.state[0])
        return furthest
