"""The rotors, from the control allocator's parameters in a ULog."""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.frames import FLU_FROM_FRD
from jmls_mpc_ros.tools.replay.ulog.motors import thrust_curve
from jmls_mpc_ros.tools.replay.ulog.reader import Ulog
from jmls_mpc_ros.vehicles.motor_map import MOTOR_SLOTS, MotorMap

USUAL_ARM = 0.25  # m; assumed where PX4's parameters give only a shape
FEWEST_ROTORS = 4  # for lift and a torque about each axis

# PX4's own, for a parameter that the log lacks.
_DEFAULTS = {"PX": 0, "PY": 0, "PZ": 0, "AX": 0, "AY": 0, "AZ": -1, "CT": 6.5, "KM": 0.05}
_LEAST_UPRIGHT = np.cos(np.radians(20))  # of a rotor's axis; our model takes it for upright
_ALIGNED = np.cos(
    np.radians(25)
)  # of two rotors' directions; a hexacopter's neighbours are 60 apart


class NoGeometryError(InputError):
    """The log can be replayed under a given scenario."""


class Rotors(NamedTuple):
    """In PX4's motor order, and our body frame. PX4 needs only their proportions to be true."""

    positions: Array  # m
    yaw_per_thrust: Array  # m
    strengths: Array  # full thrust, over the mean of all
    thr_mdl_fac: float
    rescaled: bool = False  # whether the size is assumed, as the parameters give only a shape

    @property
    def arm(self) -> float:
        return float(np.linalg.norm(self.positions[:, :2], axis=1).mean())

    @property
    def levers(self) -> Array:
        """Body torque per thrust, one row a rotor."""
        return np.column_stack([self.positions[:, 1], -self.positions[:, 0], self.yaw_per_thrust])


def has_geometry(log: Ulog) -> bool:
    return "CA_ROTOR_COUNT" in log.parameters and log.parameters.get("SYS_CTRL_ALLOC") != 0


def rotors_of(log: Ulog) -> Rotors:
    def unusable(problem: str) -> InputError:
        return InputError(f"{log.path}: {problem}; give a scenario that has a px4 section")

    parameters = log.parameters
    if (kind := parameters.get("CA_AIRFRAME", 0)) != 0:
        raise InputError(f"{log.path}: CA_AIRFRAME is {kind:g}, which is not a plain multirotor")
    if not has_geometry(log):
        problem = "it has no geometry, as this firmware keeps that in a mixer file"
        raise NoGeometryError(str(unusable(problem)))
    count = parameters.get("CA_ROTOR_COUNT", 0)
    if count not in range(FEWEST_ROTORS, MOTOR_SLOTS + 1):
        raise unusable(f"CA_ROTOR_COUNT is not from {FEWEST_ROTORS} to {MOTOR_SLOTS}")
    table = np.array(
        [
            [parameters.get(f"CA_ROTOR{rotor}_{key}", value) for key, value in _DEFAULTS.items()]
            for rotor in range(int(count))
        ],
        dtype=np.float64,
    )
    strengths, moments = table[:, 6], table[:, 7]
    if not (np.abs(table).max() < 1e6 and strengths.min() > 0):
        raise unusable("a CA_ROTOR parameter is out of range")
    positions, axes = table[:, :3] @ FLU_FROM_FRD, table[:, 3:6] @ FLU_FROM_FRD
    axes /= np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-9)
    if axes[:, 2].min() < _LEAST_UPRIGHT:
        raise unusable(f"rotor {axes[:, 2].argmin() + 1} is tilted by over 20 degrees")
    # PX4's generic airframes put the rotors at 1 along each axis, or on a circle of 1.
    arms = np.linalg.norm(positions[:, :2], axis=1)
    rescaled = np.allclose(arms, 1, atol=0.01) or np.allclose(np.abs(positions[:, :2]), 1)
    if rescaled:
        positions = positions * USUAL_ARM / arms.mean()
    yaw = np.cross(positions, axes)[:, 2] / axes[:, 2] - moments
    rotors = Rotors(positions, yaw, strengths / strengths.mean(), thrust_curve(log), rescaled)
    if np.linalg.matrix_rank(np.column_stack([rotors.levers, strengths]), tol=1e-6) < 4:
        raise unusable("its CA_ROTOR parameters give rotors that cannot turn it about every axis")
    for name in sorted(log.changed_parameters):
        if name.startswith(("CA_ROTOR", "THR_MDL_FAC")):
            log.contents.warn(f"{name} changed during the log; took its first value")
    return rotors


def check_layout(log: Ulog, motor_map: MotorMap, arms: Array, name: str) -> None:
    """A scenario with other places than PX4 flew by would name the wrong rotor.

    Raises InputError, unless the log has no geometry.
    """
    try:
        logged = rotors_of(log).positions[:, :2]
    except InputError:
        return
    if len(logged) != len(arms) or motor_map.slots.max() >= len(logged):
        motors = (motor_map.slots + 1).tolist()
        raise InputError(
            f"{log.path} is of a vehicle with {len(logged)} motors, and the scenario {name} has "
            f"the motors {motors}"
        )
    alike = _directions(arms) @ _directions(logged).T
    if alike[range(len(arms)), motor_map.slots].min() < _ALIGNED:
        nearest, remedy = (alike.argmax(axis=1) + 1).tolist(), "check model.rotors and px4.motors"
        if len(set(nearest)) == len(arms):
            remedy = f"px4.motors={nearest} would match the places"
        raise InputError(
            f"{log.path} has its motors in other places than the scenario {name}; {remedy}"
        )


def _directions(places: Array) -> Array:
    return np.asarray(places / np.maximum(np.linalg.norm(places, axis=1, keepdims=True), 1e-9))
