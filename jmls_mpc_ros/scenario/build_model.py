"""From the `model` section to a jump linear system."""

from typing import Any, NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import limits, shapes
from jmls_mpc_ros.schema.model import (
    LinearModel,
    Model,
    ModelWithListedModes,
    MultirotorModel,
    OrbitModel,
)
from jmls_mpc_ros.vehicles.multirotor import airframe as multirotor
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe
from jmls_mpc_ros.vehicles.spacecraft import orbit as spacecraft


class BuiltModel(NamedTuple):
    system: JumpLinearSystem
    position_states: tuple[int, ...] = (0, 1, 2)
    airframe: Airframe | None = None


def build_model(model: Model) -> BuiltModel:
    if model.latency > 100 * model.dt:
        raise ScenarioError("is over 100 control periods; give it in seconds", "model.latency")
    if isinstance(model, LinearModel):
        return _linear(model)
    if isinstance(model, MultirotorModel):
        return _multirotor(model)
    assert isinstance(model, OrbitModel)
    dynamics = spacecraft.clohessy_wiltshire([mode.mean_motion for mode in model.modes], model.mass)
    states = spacecraft.STATE_NAMES
    H = np.tile(np.eye(6), (len(model.modes), 1, 1))
    names = [mode.name for mode in model.modes]
    return BuiltModel(_listed(model, dynamics, True, H, names, states, spacecraft.INPUT_NAMES))


def _listed(
    model: ModelWithListedModes,
    dynamics: Dynamics,
    continuous: bool,
    H: Array,
    modes: list[str],
    states: tuple[str, ...],
    inputs: tuple[str, ...],
) -> JumpLinearSystem:
    low = shapes.vector(model.input_min, "model.input_min", len(inputs), repeat=True)
    high = shapes.vector(model.input_max, "model.input_max", len(inputs), repeat=True)
    if (low > high).any():
        raise ScenarioError("is above model.input_max; swap the crossed bounds", "model.input_min")
    whole_state = H.shape[1] == len(states) and (np.eye(len(states)) == H).all()
    return JumpLinearSystem(
        dynamics,
        continuous,
        model.dt,
        H,
        shapes.transition(model.transition, "model.transition", len(modes)),
        low,
        high,
        shapes.distinct(modes, "model.modes"),
        states,
        inputs,
        states if whole_state else tuple(f"y{i}" for i in range(H.shape[1])),
    )


def _linear(model: LinearModel) -> BuiltModel:
    first = model.modes[0]
    n = len(np.atleast_1d(first.A))
    m = np.shape(first.B)[1] if np.ndim(first.B) == 2 else np.size(first.B) // max(n, 1)
    p = n if first.H is None else len(np.atleast_2d(first.H))
    n, m, p = max(n, 1), max(m, 1), max(p, 1)
    shapes.at_most(n, limits.STATES, "states", "model.modes.0.A")
    shapes.at_most(m, limits.INPUTS, "inputs", "model.modes.0.B")
    shapes.at_most(p, limits.STATES, "measurements", "model.modes.0.H")
    A, B, c, H = [], [], [], []
    for index, mode in enumerate(model.modes):
        key = f"model.modes.{index}"
        A.append(shapes.matrix(mode.A, f"{key}.A", n, n))
        B.append(shapes.matrix(mode.B, f"{key}.B", n, m))
        c.append(np.zeros(n) if mode.c is None else shapes.vector(mode.c, f"{key}.c", n))
        H.append(shapes.matrix(np.eye(n) if mode.H is None else mode.H, f"{key}.H", p, n))

    position = model.position_states or list(range(min(3, max(1, n // 2))))
    if len(set(position) & set(range(n))) < len(position):
        raise ScenarioError(f"must be different states, from 0 to {n - 1}", "model.position_states")
    system = _listed(
        model,
        Dynamics(np.array(A), np.array(B), np.array(c)),
        model.time == "continuous",
        np.array(H),
        [mode.name for mode in model.modes],
        _labels(model.state_names, "x", n, "model.state_names"),
        _labels(model.input_names, "u", m, "model.input_names"),
    )
    return BuiltModel(system, tuple(position))


def _labels(given: list[str] | None, prefix: str, count: int, key: str) -> tuple[str, ...]:
    if given is not None and len(given) != count:
        raise ScenarioError(f"has {len(given)} names; give {count}", key)
    return shapes.distinct(given or [f"{prefix}{i}" for i in range(count)], key)


def _multirotor(model: MultirotorModel) -> BuiltModel:
    names, effectiveness = _failure_modes(model)
    airframe = _airframe(model, effectiveness)
    inputs = tuple(f"rotor_{i + 1}" for i in range(airframe.rotor_count))
    states: tuple[str, ...] = multirotor.MEASUREMENT_NAMES
    if not model.linear:
        states += tuple(f"{name}_thrust" for name in inputs) + multirotor.DISTURBANCE_NAMES

    # One rotor fails at a time, and a weakened one may weaken further.
    weaker = (effectiveness[None, :] <= effectiveness[:, None]).all(axis=2)
    transition = model.failures.rate * model.dt * (weaker & ~np.eye(len(names), dtype=bool))
    if transition.sum(axis=1).max() >= 1:
        raise ScenarioError("makes a failure certain in one step; lower it", "model.failures.rate")
    system = JumpLinearSystem(
        airframe.hover_dynamics() if model.linear else airframe.extended_dynamics(),
        True,
        model.dt,
        np.tile(np.eye(multirotor.RIGID_BODY, len(states)), (len(names), 1, 1)),
        transition + np.diag(1 - transition.sum(axis=1)),
        airframe.thrust_min,
        airframe.thrust_max,
        shapes.distinct(names, "model.failures"),
        states,
        inputs,
        multirotor.MEASUREMENT_NAMES,
    )
    return BuiltModel(system, airframe=airframe)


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
        key, rotor = f"model.rotors.{index}", {**shared, **section.model_dump(exclude_unset=True)}
        if rotor["thrust_max"] is None:
            raise ScenarioError("is missing; add it here or in model.rotor", f"{key}.thrust_max")
        if rotor["thrust_min"] >= rotor["thrust_max"]:
            raise ScenarioError(
                "is not below thrust_max; swap the crossed bounds", f"{key}.thrust_min"
            )
        rotor["position"] = np.append(shapes.vector(section.position, f"{key}.position", 2, 3), 0)[
            :3
        ]
        rotor["yaw"] = rotor["torque_per_thrust"] * (-1 if section.spin == "ccw" else 1)
        if rotor["lag_down"] is None:
            rotor["lag_down"] = rotor["lag_up"]
        rotors.append(rotor)
    position, yaw, low, high, lag_up, lag_down = (
        np.array([rotor[name] for rotor in rotors], dtype=np.float64)
        for name in ("position", "yaw", "thrust_min", "thrust_max", "lag_up", "lag_down")
    )
    return Airframe(
        mass=model.mass,
        inertia=shapes.weight(model.inertia, "model.inertia", 3, definite=True),
        gravity=model.gravity,
        drag=model.drag,
        angular_drag=model.angular_drag,
        positions=position,
        yaw_per_thrust=yaw,
        thrust_min=low,
        thrust_max=high,
        lag_up=lag_up,
        lag_down=lag_down,
        effectiveness=effectiveness,
    )
