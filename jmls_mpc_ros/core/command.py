"""What the controller returns."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.plans import ModePlan


class Status(str, enum.Enum):
    """Where a command came from."""

    OPTIMAL = "optimal"  # the policy's plan; for `adaptive`, at h*
    DEADLINE = "deadline"  # time ran out: the best verified plan so far, with h > 1
    FALLBACK = "fallback"  # time ran out: the h = 1 plan
    HELD = "held"  # no new plan: the last one's next input for a bounded time, or else trim
    RECOVERY = "recovery"  # the problem is infeasible
    GROUNDED = "grounded"  # no plan is needed: it is on the ground, or making sure of that

    def __str__(self) -> str:
        return str(self.value)


class Phase(str, enum.Enum):
    """Where a flight is in its landing, if it has begun one."""

    FLYING = "flying"
    LANDING = "landing"
    LANDED = "landed"

    def __str__(self) -> str:
        return str(self.value)


@dataclass(frozen=True, eq=False, init=False)
class Command:
    """The input to apply for one period, and how far it can be trusted."""

    input: Array  # always finite, and inside the bounds
    consensus_horizon: int  # 0 when no plan vouches for every mode: `held`, `recovery`, `grounded`
    status: Status
    detail: str  # why, when there is more to say than the status
    phase: Phase
    guaranteed: bool  # `controller.guarantee` covers it
    plans: Mapping[str, ModePlan]  # empty with no new plan

    def __init__(
        self,
        input: Array,
        consensus_horizon: int,
        status: Status,
        detail: str = "",
        phase: Phase = Phase.FLYING,
        guaranteed: bool = False,
        plans: Mapping[str, ModePlan] | None = None,
    ) -> None:
        # A frozen dataclass's own would set each field by a call, which is 2% of a small step.
        vars(self).update(
            input=input,
            consensus_horizon=consensus_horizon,
            status=status,
            detail=detail,
            phase=phase,
            guaranteed=guaranteed,
            plans={} if plans is None else plans,
        )


def joined_notes(*notes: str) -> str:
    """For `detail`: each that says something, once."""
    return "; ".join(dict.fromkeys(filter(None, notes))) if any(notes) else ""
