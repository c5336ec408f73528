"""From the `model` section to an airframe and its jump linear system."""

import math
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import limits, shapes
from jmls_mpc_ros.vehicles.multirotor.model.airframe import DISTURBANCE_NAMES, Airframe
from jmls_mpc_ros.vehicles.multirotor.schema import MultirotorModel, centre_of_mass
from jmls_mpc_ros.vehicles.rigid_state import MEASUREMENT_NAMES, RIGID_BODY


def multirotor_system(model: MultirotorModel) -> tuple[Airframe, JumpLinearSystem]:
    names, effectiveness = _failure_modes(model)
    airframe = _airframe(model, effectiveness)
    inputs = tuple(f"rotor_{i + 1}" for i in range(airframe.rotor_count))
    states: tuple[str, ...] = MEASUREMENT_NAMES
    if not model.linear:
        states += tuple(f"{name}_thrust" for name in inputs) + DISTURBANCE_NAMES

    # One rotor fails at a time, and a weakened one may weaken further.
    weaker = (effectiveness[None, :] <= effectiveness[:, None]).all(axis=2)
    transition = model.failures.rate * model.dt * (weaker & ~np.eye(len(names), dtype=bool))
    if transition.sum(axis=1).max() >= 1:
        raise ScenarioError("makes a failure certain in one step; lower it", "model.failures.rate")
    system = JumpLinearSystem(
        airframe.hover_dynamics() if model.linear else airframe.extended_dynamics(),
        True,
        model.dt,
        np.tile(np.eye(RIGID_BODY, len(states)), (len(names), 1, 1)),
        transition + np.diag(1 - transition.sum(axis=1)),
        airframe.thrust_min,
        airframe.thrust_max,
        shapes.distinct(names, "model.failures"),
        states,
        inputs,
        MEASUREMENT_NAMES,
        position_unit="m",
        input_unit="N",
    )
    return airframe, system


def _failure_modes(model: MultirotorModel) -> tuple[list[str], Array]:
    count, failures = len(model.rotors), model.failures
    rotors = range(1, count + 1) if failures.rotors is None else failures.rotors
    if not all(1 <= rotor <= count for rotor in rotors):
        raise ScenarioError(f"must be rotor numbers from 1 to {count}", "model.failures.rotors")
    shares = [0.0, *failures.partial]
    shapes.at_most(1 + len(rotors) * len(shares), limits.MODES, "modes", "model.failures")
    names, effectiveness = ["nominal"], [np.ones(count)]
    for share in shares:
        for rotor in rotors:
            names.append(
                f"rotor_{rotor}_at_{round(100 * share)}" if share else f"rotor_{rotor}_failed"
            )
            effectiveness.append(np.where(np.arange(count) == rotor - 1, share, 1.0))
    return names, np.array(effectiveness)


def _airframe(model: MultirotorModel, effectiveness: Array) -> Airframe:
    shared = model.rotor.model_dump()
    rotors: list[dict[str, Any]] = []
    for index, section in enumerate(model.rotors):
        key = f"model.rotors.{index}"
        rotor = {**shared, **section.model_dump(exclude_unset=True)}
        if rotor["thrust_max"] is None:
            raise ScenarioError("is missing; add it here or in model.rotor", f"{key}.thrust_max")
        if rotor["thrust_min"] >= rotor["thrust_max"]:
            raise ScenarioError(
                "is not below thrust_max; swap the crossed bounds", f"{key}.thrust_min"
            )
        rotor["position"] = shapes.state(section.position, f"{key}.position", 3, 2)
        axis = shapes.vector(section.axis, f"{key}.axis", 3)
        if not axis[2] > 0:
            raise ScenarioError("must point up, with a third value above 0", f"{key}.axis")
        rotor["axis"] = axis / math.hypot(*axis)
        rotor["yaw"] = rotor["torque_per_thrust"] * (-1 if section.spin == "ccw" else 1)
        if rotor["lag_down"] is None:
            rotor["lag_down"] = rotor["lag_up"]
        rotors.append(rotor)
    position, axes, yaw, low, high, lag_up, lag_down = (
        np.array([rotor[name] for rotor in rotors], dtype=np.float64)
        for name in ("position", "axis", "yaw", "thrust_min", "thrust_max", "lag_up", "lag_down")
    )
    return Airframe(
        mass=model.mass,
        inertia=shapes.weight(model.inertia, "model.inertia", 3, definite=True),
        gravity=model.gravity,
        drag=model.drag,
        angular_drag=model.angular_drag,
        positions=position - centre_of_mass(model),
        axes=axes,
        yaw_per_thrust=yaw,
        thrust_min=low,
        thrust_max=high,
        lag_up=lag_up,
        lag_down=lag_down,
        effectiveness=effectiveness,
    )
