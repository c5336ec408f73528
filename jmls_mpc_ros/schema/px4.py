"""The `px4` section of a scenario file: how the model's rotors are wired to PX4."""

from typing import Annotated

from pydantic import Field, ValidationInfo, field_validator

from jmls_mpc_ros.schema.fields import Integer, Number, Numbers, Section


class Px4Section(Section):
    """Needed to fly with PX4, and to replay its topics."""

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
    reversible: list[Integer] = Field(
        default=[],
        description="PX4's numbers of the motors that are set in its CA_R_REV. Their ESCs stop at "
        "half throttle. The bridge runs them forward only.",
    )
    repeat_rate: Annotated[Number, Field(ge=1, le=1000)] | None = Field(
        default=None,
        description="Hz. Also send the newest command again at this rate, for PX4's SIH simulator, "
        "whose motors move only when a command arrives.",
    )

    @field_validator("reversible")
    @classmethod
    def _among_motors(cls, numbers: list[int], others: ValidationInfo) -> list[int]:
        if unknown := sorted(set(numbers) - set(others.data.get("motors", numbers))):
            raise ValueError(f"has motor {unknown[0]}, which is not in px4.motors")
        return numbers

    @property
    def reversible_flags(self) -> int:
        """For ActuatorMotors, equal to CA_R_REV.

        PX4 spreads the commands 0 to 1 of a motor without its flag over the ESC's whole range
        (FunctionMotors.hpp), of which a reversible ESC takes the lower half for reverse thrust.
        """
        return sum(1 << number - 1 for number in set(self.reversible))
