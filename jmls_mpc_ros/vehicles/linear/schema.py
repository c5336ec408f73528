"""The `model` section of `type: linear`."""

from typing import Annotated, Literal

from pydantic import Field

from jmls_mpc_ros.schema import limits
from jmls_mpc_ros.schema.fields import (
    AnyCase,
    Integer,
    Name,
    Numbers,
    Section,
)
from jmls_mpc_ros.schema.model import Model


class ModelWithListedModes(Model):
    """Keys of `linear` and `clohessy_wiltshire` models."""

    transition: Numbers | None = Field(
        default=None,
        description="Per step; row i is from mode i. Default: stay with probability 0.99.",
    )
    input_min: Numbers = Field(description="One number, or one per input.")
    input_max: Numbers = Field(description="One number, or one per input.")


class LinearMode(Section):
    """x+ = A x + B u + c and y = H x, or dx/dt with `time: continuous`."""

    name: Name = Field(description="Its name in beliefs and switches.")
    A: Numbers = Field(description="States x states.")
    B: Numbers = Field(description="States x inputs.")
    c: Numbers | None = Field(default=None, description="Constant term. Default: 0.")
    H: Numbers | None = Field(
        default=None, description="Measurements x states. Default: the identity."
    )


class LinearModel(ModelWithListedModes):
    """`type: linear`."""

    time: Annotated[Literal["discrete", "continuous"], AnyCase] = Field(
        default="discrete", description="`continuous` is discretised by zero-order hold."
    )
    modes: list[LinearMode] = Field(min_length=1, max_length=limits.MODES, description="The modes.")
    state_names: list[Name] | None = Field(default=None, description="Labels. Default: x0, x1, ...")
    input_names: list[Name] | None = Field(default=None, description="Labels. Default: u0, u1, ...")
    position_states: list[Integer] | None = Field(
        default=None,
        min_length=1,
        max_length=3,
        description="The states, from 0, that a goal's x, y and z set and that plots show. "
        "Default: the first half, up to three.",
    )
