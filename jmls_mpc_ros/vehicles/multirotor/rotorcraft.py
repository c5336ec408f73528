"""What both multirotors have by way of their airframe: checks, a drawing, and PX4's wiring."""

from functools import cached_property

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import shapes
from jmls_mpc_ros.schema.px4 import Px4Section
from jmls_mpc_ros.vehicles.motor_map import MOTOR_SLOTS, MotorMap
from jmls_mpc_ros.vehicles.multirotor.failsafe.raw_land_detector import RawLandDetector
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover, analyse_hover
from jmls_mpc_ros.vehicles.multirotor.survivability import hover_text
from jmls_mpc_ros.vehicles.rigid_state import ANGLES
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.vehicle import Finding, Vehicle


class Rotorcraft(Vehicle):
    """A vehicle with an `Airframe`, whether it is flown as a rigid body or as a linear model."""

    airframe: Airframe
    takes_odometry = True

    @cached_property
    def hovers(self) -> list[Hover]:
        return [analyse_hover(self.airframe, mode) for mode in range(len(self.system.mode_names))]

    def motor_map(self, section: Px4Section) -> MotorMap:
        airframe = self.airframe
        count, motors = airframe.rotor_count, section.motors
        if len(motors) != count or len(set(motors) & set(range(1, MOTOR_SLOTS + 1))) != count:
            raise ScenarioError(
                f"must be {count} different motor numbers from 1 to {MOTOR_SLOTS}", "px4.motors"
            )
        given = airframe.thrust_max if section.full_thrust is None else section.full_thrust
        full_thrust = shapes.vector(given, "px4.full_thrust", count, repeat=True)
        if (full_thrust < airframe.thrust_max).any():
            raise ScenarioError("is below a rotor's thrust_max; lower that", "px4.full_thrust")
        if section.idle_thrust > airframe.idle.min():
            raise ScenarioError("is above a rotor's thrust_min; raise that", "px4.idle_thrust")
        curve = section.thr_mdl_fac if section.thrust_curve is None else section.thrust_curve
        return MotorMap(
            np.array(motors) - 1,
            full_thrust,
            curve,
            section.thr_mdl_fac,
            section.idle_thrust,
            airframe.weight,
        )

    def land_detector(self) -> RawLandDetector:
        return RawLandDetector(self.airframe)

    def findings(self, settings: Settings) -> list[Finding]:
        return [
            Finding(name, hover_text(hover), hover.holds_attitude)
            for name, hover in zip(self.system.mode_names, self.hovers, strict=True)
        ]

    def actuator_shares(self, mode: int) -> Array:
        return self.airframe.effectiveness[mode]

    def actuator_positions(self, state: Array) -> Array:
        return state[:3] + self.airframe.positions @ euler2mat(*state[ANGLES], "sxyz").T
