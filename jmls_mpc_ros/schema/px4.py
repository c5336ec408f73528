"""The `px4` section of a scenario file: how the model's rotors are wired to PX4."""

from typing import Annotated

import numpy as np
from pydantic import Field

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import shapes
from jmls_mpc_ros.schema.fields import Integer, Number, Numbers, Section
from jmls_mpc_ros.vehicles.motor_map import MOTOR_SLOTS, MotorMap
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe


class Px4Section(Section):
    """Read by the PX4 bridge, and by replay of PX4's topics."""

    motors: list[Integer] = Field(
        description="For each rotor in `model.rotors`, PX4's motor number, from 1."
    )
    full_thrust: Numbers | None = Field(
        default=None,
        description="N at full throttle: one number, or one per rotor. Default: `thrust_max`.",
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


def build_motor_map(section: Px4Section, airframe: Airframe | None) -> MotorMap:
    if airframe is None:
        raise ScenarioError("applies to a multirotor only; remove it", "px4")
    count, motors = airframe.rotor_count, section.motors
    if len(motors) != count or len(set(motors) & set(range(1, MOTOR_SLOTS + 1))) != count:
        raise ScenarioError(
            f"must be {count} different motor numbers from 1 to {MOTOR_SLOTS}", "px4.motors"
        )
    given = airframe.thrust_max if section.full_thrust is None else section.full_thrust
    full_thrust = shapes.vector(given, "px4.full_thrust", count, repeat=True)
    if (full_thrust < airframe.thrust_max).any():
        raise ScenarioError("is below a rotor's thrust_max; lower that", "px4.full_thrust")
    curve = section.thr_mdl_fac if section.thrust_curve is None else section.thrust_curve
    return MotorMap(np.array(motors) - 1, full_thrust, curve, section.thr_mdl_fac)
