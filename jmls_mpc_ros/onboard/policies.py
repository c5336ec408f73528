"""The selector and the planner that suit the room at the goal."""

import numpy as np

from jmls_mpc_ros.core.modes import ModeSelector
from jmls_mpc_ros.core.planner import Planner
from jmls_mpc_ros.core.problem import Clock, Problem, Solver
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.vehicles.formulation import ConsensusLimit, Formulation


class Policy:
    def __init__(
        self, scenario: Scenario, allowance: ConsensusLimit, solver: Solver, clock: Clock
    ) -> None:
        settings, self.allowance = scenario.spec.controller, allowance
        self.selector = ModeSelector(
            scenario.system.transition,
            settings.weight_floor,
            settings.mode_threshold,
            settings.policy == "non_robust",
            allowance.beyond_help,
        )
        self.planner = Planner(
            solver, clock, settings.policy, settings.horizon, allowance.cap, settings.recovery
        )


def prepared_policies(
    scenario: Scenario, formulation: Formulation, solver: Solver, clock: Clock
) -> tuple[list[Policy], Problem]:
    """And the problem of rest at the reference. All is built for that, so a step need not."""
    allowances = formulation.allowances(solver, scenario.consensus_cap)
    policies = [Policy(scenario, each, solver, clock) for each in allowances]
    state, reference = scenario.vehicle.at_rest(scenario.reference)
    # The problem's state may be longer than the vehicle's; the added entries start at zero.
    state = np.pad(state, (0, formulation.axes.shape[1] - len(state)))
    policy = most_cautious(policies, formulation.room_at(reference))
    query = policy.selector.query(scenario.initial_belief.tolist())
    problem = formulation.problem(state, formulation.targets(state, reference), None, query)
    solver.prepare(problem)
    return policies, problem


def most_cautious(policies: list[Policy], room: float) -> Policy:
    """The last that can stay at a goal with this much room, or else the first."""
    for policy in reversed(policies):
        if policy.allowance.room <= room + 1e-9:
            return policy
    return policies[0]
