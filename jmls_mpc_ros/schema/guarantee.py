"""The keys of the guarantee."""

from typing import Annotated

from pydantic import Field

from jmls_mpc_ros.schema.fields import Integer, NonNegative, Numbers, Section


class GuaranteeSection(Section):
    """Linear plants only. `{}` or `true` takes the defaults. See [the guarantee](guarantee.md)."""

    detection_delay: NonNegative | None = Field(
        default=None,
        description="s within which the belief names a jump, if the residuals have not. Leave it "
        "out where there is one mode to jump to. With more, the default is the oracle's delay.",
    )
    disturbance: Numbers = Field(
        default=0.0, description="The most that is added per step: one number, or one per state."
    )
    measurement_error: Numbers = Field(
        default=0.0, description="The most by which the measured state is wrong, likewise."
    )
    horizon: Annotated[Integer, Field(ge=2, le=400)] | None = Field(
        default=None,
        description="The periods in which every plan comes to rest. "
        "Default: 1.5 times the controller's look-ahead, from 15 to 45; "
        "a small plant gets up to 3 s.",
    )
