"""The scenario's policy: which modes are planned for, and how long their inputs must agree."""

from typing import NamedTuple

from jmls_mpc_ros.core.modes import ModeSelector
from jmls_mpc_ros.core.planner import Planner
from jmls_mpc_ros.core.problem import Clock, Modes, Solver
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.vehicles.settings import Settings


class ConsensusLimit(NamedTuple):
    """What a vehicle can plan for, and still stay at its goal."""

    cap: int  # on the consensus horizon
    beyond_help: Modes = ()  # these are not planned for ahead


class Policy:
    """`selector` turns a belief into the modes to plan for, and `planner` solves for them."""

    def __init__(
        self,
        system: JumpLinearSystem,
        settings: Settings,
        limit: ConsensusLimit,
        solver: Solver,
        clock: Clock,
    ) -> None:
        controller = settings.spec.controller
        self.limit = limit
        self.selector = ModeSelector(
            system.transition,
            controller.weight_floor,
            controller.mode_threshold,
            controller.policy == "non_robust",
            limit.beyond_help,
        )
        self.planner = Planner(
            solver, clock, controller.policy, controller.horizon, limit.cap, controller.recovery
        )
