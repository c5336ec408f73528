"""A multirotor, from its physical parameters."""

from jmls_mpc_ros.vehicles.multirotor import schema
from jmls_mpc_ros.vehicles.multirotor.simulator.random_airframe import Airframes
from jmls_mpc_ros.vehicles.multirotor.vehicle import HoveringMultirotor, Multirotor
from jmls_mpc_ros.vehicles.vehicle import Kind

KIND = Kind(
    "multirotor",
    schema.MultirotorModel,
    lambda model: HoveringMultirotor(model) if model.linear else Multirotor(model),
    [
        ("`model`, multirotor", schema.MultirotorModel),
        ("`model.rotor`", schema.RotorProperties),
        ("`model.rotors[]`", schema.Rotor),
        ("`model.failures`", schema.Failures),
        ("A suite's `airframes`", Airframes),
    ],
    schema.DEFAULTS,
)
