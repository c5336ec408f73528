"""The `px4` section of a scenario file: how the model's rotors are wired to PX4."""

from typing import Annotated

from pydantic import Field

from jmls_mpc_ros.schema.fields import Integer, Number, Numbers, Section


class Px4Section(Section):
    """Read by the PX4 bridge, and by replay of PX4's topics."""

    motors: list[Integer] = Field(
        description="For each rotor in `model.rotors`, PX4's motor number, from 1."
    )
    full_thrust: Numbers | None = Field(
        default=None,
        description="N at full throttle: one number, or one per rotor. Default: `thrust_max`.",
    )
    idle_thrust: Number = Field(
        default=0.0,
        ge=0,
        description="N at a command of 0, where most ESCs keep turning. At most `thrust_min`.",
    )
    thr_mdl_fac: Number = Field(default=0.0, ge=0, le=1, description="The vehicle's THR_MDL_FAC.")
    thrust_curve: Number | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The motors' true curve, in the same form. Default: `thr_mdl_fac`.",
    )
    repeat_rate: Annotated[Number, Field(ge=1, le=1000)] | None = Field(
        default=None,
        description="Hz. Also send the newest command again at this rate, for PX4's SIH simulator, "
        "whose motors move only when a command arrives.",
    )
