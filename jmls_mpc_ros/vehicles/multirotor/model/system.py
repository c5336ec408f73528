"""From the `model` section to an airframe and its jump linear system."""

import math
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import limits, shapes
from jmls_mpc_ros.vehicles.multirotor.model.airframe import DISTURBANCE_NAMES, Airframe
from jmls_mpc_ros.vehicles.multirotor.model.parameters import AIRFRAME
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
    inertia = shapes.weight(model.inertia, "model.inertia", 3, definite=True)
    hover_thrust = model.mass * model.gravity / len(model.rotors)
    guess = AIRFRAME.usual_momentum * inertia[2, 2] / len(model.rotors) / math.sqrt(hover_thrust)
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
        sense = 1 if section.spin == "ccw" else -1
        rotor["yaw"] = -sense * rotor["torque_per_thrust"]
        rotor["momentum"] = sense * _momentum(rotor, key, guess, inertia[2, 2])
        if rotor["lag_down"] is None:
            rotor["lag_down"] = rotor["lag_up"]
        rotors.append(rotor)

    def of_each(name: str) -> Array:
        return np.array([rotor[name] for rotor in rotors], dtype=np.float64)

    return Airframe(
        mass=model.mass,
        inertia=inertia,
        gravity=model.gravity,
        drag=model.drag,
        angular_drag=model.angular_drag,
        positions=of_each("position") - centre_of_mass(model),
        axes=of_each("axis"),
        yaw_per_thrust=of_each("yaw"),
        momentum=of_each("momentum"),
        momentum_is_guessed=any(rotor["inertia"] is None for rotor in rotors),
        thrust_min=of_each("thrust_min"),
        thrust_max=of_each("thrust_max"),
        lag_up=of_each("lag_up"),
        lag_down=of_each("lag_down"),
        effectiveness=effectiveness,
    )


def _momentum(rotor: dict[str, Any], key: str, guess: float, yaw_inertia: float) -> float:
    """I speed / sqrt(thrust), which is constant, as a thrust grows with the speed squared."""
    inertia, speed = rotor["inertia"], rotor["speed_max"]
    if inertia is None and speed is not None:
        problem = "is missing beside speed_max; add it here or in model.rotor, or remove both"
        raise ScenarioError(problem, f"{key}.inertia")
    if not inertia:
        return guess if inertia is None else 0.0
    if speed is None:
        problem = "is missing beside inertia; add it here or in model.rotor, in rad/s"
        raise ScenarioError(problem, f"{key}.speed_max")
    if (spin := inertia * speed / yaw_inertia) > AIRFRAME.max_momentum:
        raise ScenarioError(
            f"times speed_max is the momentum of the whole vehicle spinning at {spin:.0f} rad/s, "
            "where real ones have 0.5 to 4; give kg m^2 and rad/s, and not g cm^2 or rpm",
            f"{key}.inertia",
        )
    return inertia * speed / math.sqrt(rotor["thrust_max"])
