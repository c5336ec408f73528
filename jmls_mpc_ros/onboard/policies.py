"""The selector and the planner that suit the room at the goal."""

from jmls_mpc_ros.core.modes import ModeSelector
from jmls_mpc_ros.core.planner import Planner
from jmls_mpc_ros.core.problem import Clock, Solver
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.vehicles.formulation import Allowance


class Policy:
    def __init__(
        self, scenario: Scenario, allowance: Allowance, solver: Solver, clock: Clock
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


def most_cautious(policies: list[Policy], room: float) -> Policy:
    """The last that can stay at a goal with this much room, or else the first."""
    for policy in reversed(policies):
        if policy.allowance.room <= room + 1e-9:
            return policy
    return policies[0]
