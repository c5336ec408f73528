"""The suite file: a scenario, what to vary in it, and the policies to compare."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from jmls_mpc_ros.core.planner import Policy
from jmls_mpc_ros.schema import limits
from jmls_mpc_ros.schema.fields import (
    AnyCase,
    FileName,
    Integer,
    Name,
    NonNegative,
    Number,
    Numbers,
    Section,
)
from jmls_mpc_ros.schema.sections import Versioned

_Values = Annotated[list[Any], Field(min_length=1)]


class Draw(Section):
    """One of three distributions."""

    uniform: list[Numbers] | None = Field(
        default=None,
        min_length=2,
        max_length=2,
        description="[low, high]: two numbers, or two lists.",
    )
    choice: _Values | None = Field(default=None, description="Values, equally likely.")
    ball: NonNegative | None = Field(
        default=None, description="A 3-vector in any direction, of uniform length up to this."
    )
    chance: Number = Field(
        default=1.0, ge=0, le=1, description="That it is drawn at all, and not left as it is."
    )

    @model_validator(mode="after")
    def _one_distribution(self) -> "Draw":
        if sum(given is not None for given in (self.uniform, self.choice, self.ball)) != 1:
            raise ValueError("must have one of uniform, choice and ball")
        if self.uniform is not None:
            low, high = map(np.array, self.uniform)
            if low.shape != high.shape:
                raise ValueError("has a low and a high of different shapes; make them alike")
            if (low > high).any():
                raise ValueError("has its low above its high; swap the crossed bounds")
        return self


class Published(Section):
    """A policy's result in a publication, shown beside ours."""

    successes: Integer = Field(ge=0, description="Trials that succeeded.")
    trials: Integer = Field(ge=1, description="Out of this many.")
    cost: NonNegative = Field(description="Its average cost.")


class SuiteFile(Versioned):
    """The top level. Keys in `set`, `cases`, `grid` and `draws` are key paths of the scenario."""

    scenario: FileName = Field(description="A bundled name, or a path from this file's folder.")
    set: dict[str, Any] = Field(default={}, description="Changes for every trial.")
    policies: list[Annotated[Policy, AnyCase]] | None = Field(
        default=None, min_length=1, description="Each runs every trial. Default: the scenario's."
    )
    cases: dict[Name, dict[str, Any]] = Field(default={}, description="Named sets of changes.")
    grid: dict[str, _Values] = Field(
        default={}, description="Every combination is run, in every case."
    )
    draws: dict[str, Draw] = Field(default={}, description="Drawn anew for each of `trials`.")
    airframes: dict[str, Any] | None = Field(
        default=None,
        description="Multirotor only: draw the vehicle too, and hold `check` to its word.",
    )
    trials: Integer = Field(
        default=1,
        ge=1,
        le=limits.TRIALS,
        description="Per policy, case and grid point; all share the draws.",
    )
    seed: Integer = Field(default=0, ge=0, description="Of the draws, and of each trial's noise.")
    compare: str | None = Field(
        default=None, description="A key of `grid` to show the share of safe runs along."
    )
    published: dict[Annotated[Policy, AnyCase], Published] = Field(
        default={}, description="By policy."
    )
