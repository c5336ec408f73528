"""The `model` section of `type: clohessy_wiltshire`."""

from pydantic import Field

from jmls_mpc_ros.schema import limits
from jmls_mpc_ros.schema.fields import (
    Name,
    NonNegative,
    Positive,
    Section,
)
from jmls_mpc_ros.vehicles.linear.schema import ModelWithListedModes


class OrbitMode(Section):
    """One orbit that the target may be on."""

    name: Name = Field(description="Its name in beliefs and switches.")
    mean_motion: NonNegative = Field(description="n, rad/s.")


class OrbitModel(ModelWithListedModes):
    """`type: clohessy_wiltshire`. The state is relative position, then velocity."""

    mass: Positive = Field(description="Of the chaser, kg.")
    modes: list[OrbitMode] = Field(min_length=1, max_length=limits.MODES, description="The modes.")
