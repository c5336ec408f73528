"""The keys of the `model` section that every vehicle has."""

from typing import Annotated

from pydantic import Field

from jmls_mpc_ros.schema.fields import (
    AnyCase,
    NonNegative,
    Number,
    Section,
)


class Model(Section):
    """Keys of every model."""

    type: Annotated[str, AnyCase] = Field(description="Which of the tables below applies.")
    dt: Number = Field(ge=1e-6, le=1e6, description="Control period, s.")
    latency: NonNegative = Field(
        default=0.0,
        description="Time from a command to its effect, s.",
    )
