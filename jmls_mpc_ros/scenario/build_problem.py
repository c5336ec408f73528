"""From a scenario to the problem that its controller solves."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_are

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.barriers import BarrierRows, Tightening
from jmls_mpc_ros.core.governor import ReferenceGovernor
from jmls_mpc_ros.core.problem import Problem
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.schema.model import MultirotorModel
from jmls_mpc_ros.vehicles.multirotor.airframe import MOTORS, PITCH, RIGID_BODY, ROLL, YAW, Airframe
from jmls_mpc_ros.vehicles.multirotor.heading_frame import Frame, HeadingFrame, WorldFrame
from jmls_mpc_ros.vehicles.multirotor.hover import analyse_hover

# A far goal is approached at this share of the speed limit, which leaves the rest for a failure.
_CRUISE_SHARE = 0.7
_LIMIT_GAMMA = 1.0


class Formulation(NamedTuple):
    problem: Problem
    frame: Frame
    rows: BarrierRows
    trim: Array  # per mode, the map from p to its trim, whether or not the cost uses it
    governor: ReferenceGovernor | None


def formulate(scenario: Scenario) -> Formulation:
    settings, system = scenario.spec.controller, scenario.system
    dynamics = system.over(scenario.prediction_step)
    size = len(system.state_names)
    airframe = scenario.airframe if scenario.is_flight else None
    Q, target, trim = _flight_cost(scenario, airframe) if airframe else _linear_cost(scenario)
    steerable = size - 6 if airframe else size  # disturbances only move the target
    riccati = Q
    if settings.terminal_cost or settings.speed_limit:
        riccati = _riccati_costs(dynamics, Q, scenario.R, steerable)

    frame: Frame = WorldFrame(size)
    if airframe:
        frame = HeadingFrame(
            size, airframe.weight, _lead(dynamics, riccati, scenario.R, settings.speed_limit)
        )
    safe_set = scenario.safe_set
    padded = np.pad(safe_set.normals, ((0, 0), (0, size - scenario.plant_size)))
    rows = BarrierRows(
        SafeSet(padded, safe_set.lower, safe_set.upper, safe_set.gamma),
        _limits(size, settings.tilt_limit, settings.speed_limit),
        _tightening(scenario, dynamics),
        settings.reentry,
    )
    gamma = np.tile(rows.all_rows.gamma, (settings.horizon, 1))
    gamma[: round(settings.barrier_lead / scenario.prediction_step)] = 1.0
    problem = Problem(
        dynamics=dynamics,
        horizon=settings.horizon,
        Q=Q,
        terminal=riccati if settings.terminal_cost else Q,
        R=scenario.R,
        target=target,
        trim=trim if settings.inputs_about_trim else np.zeros_like(trim),
        input_min=system.input_min,
        input_max=system.input_max,
        gamma=gamma,
    )
    governor = make_governor(scenario) if settings.reference_governor else None
    return Formulation(problem, frame, rows, trim, governor)


def consensus_cap(scenario: Scenario) -> int:
    """Enough shared steps to outlast the worst detection delay."""
    settings = scenario.spec.controller
    if settings.max_detection_delay is None:
        return settings.horizon
    steps = math.ceil(settings.max_detection_delay / scenario.prediction_step - 1e-9)
    return min(max(steps, 1), settings.horizon)


def _linear_cost(scenario: Scenario) -> tuple[Array, Array, Array]:
    """Q, target and trim, with p = [x; reference state; 1]."""
    modes, n = len(scenario.mode_names), scenario.plant_size
    target = np.tile(np.eye(n, 2 * n + 1, k=n), (modes, 1, 1))
    trim = np.pad(scenario.system.trim_map(), ((0, 0), (0, 0), (n, 0)))
    return np.tile(scenario.Q, (modes, 1, 1)), target, trim


def _flight_cost(scenario: Scenario, airframe: Airframe) -> tuple[Array, Array, Array]:
    """Q, target and trim, with p as `HeadingFrame` has it. Both lean into the disturbances."""
    assert isinstance(scenario.spec.model, MultirotorModel)
    modes, n = len(scenario.mode_names), len(scenario.system.state_names)
    force = n - 6
    Q = np.zeros((modes, n, n))
    Q[:, :RIGID_BODY, :RIGID_BODY] = scenario.Q
    trim = np.zeros((modes, airframe.rotor_count, n + 5))
    hovers = [analyse_hover(airframe, mode) for mode in range(modes)]
    test_thrusts = scenario.spec.model.failures.test_thrust * hovers[0].trim
    for mode, hover in enumerate(hovers):
        trim[mode, :, -1] = np.where(airframe.effectiveness[mode] > 0, hover.trim, test_thrusts)
        trim[mode, :, force + 2 : n] = -hover.allocation
        if not hover.keeps_yaw:
            Q[mode, YAW, :] = Q[mode, :, YAW] = 0.0
    target = np.zeros((modes, n, n + 5))
    target[:, [0, 1, 2, YAW], range(n, n + 4)] = 1.0
    target[:, PITCH, force] = -1 / airframe.weight
    target[:, ROLL, force + 1] = 1 / airframe.weight
    target[:, MOTORS] = trim
    return Q, target, trim


def _riccati_costs(dynamics: Dynamics, Q: Array, R: Array, size: int) -> Array:
    """Per mode, the infinite-horizon cost of the first `size` states; Q where there is none."""
    costs = Q.copy()
    for A, B, cost in zip(dynamics.A, dynamics.B, costs, strict=True):
        # The slight extra weight keeps an unweighed integrator, such as lost yaw, detectable.
        stage = cost[:size, :size] + 1e-9 * max(cost.max(), 1e-9) * np.eye(size)
        try:
            solution = solve_discrete_are(A[:size, :size], B[:size], stage, R)
        except (np.linalg.LinAlgError, ValueError):
            continue
        # On the edge of stabilisability, what comes back is rounding error.
        if np.linalg.eigvalsh(solution)[0] > -1e-9 and solution.max() < 1e7 * stage.max():
            cost[:size, :size] = solution
    return costs


def _lead(dynamics: Dynamics, riccati: Array, R: Array, speed_limit: float | None) -> Array:
    """The position error at which the first mode's feedback settles at cruising speed."""
    if speed_limit is None:
        return np.full(3, np.inf)
    A, B, P = dynamics.A[0], dynamics.B[0], riccati[0]
    gains = np.linalg.norm(np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A), axis=0)
    return _CRUISE_SHARE * speed_limit * np.maximum(gains[6:9], 1e-9) / np.maximum(gains[:3], 1e-9)


def _limits(size: int, tilt: float | None, speed: float | None) -> SafeSet:
    limited = [(ROLL, tilt), (PITCH, tilt), (6, speed), (7, speed), (8, speed)]
    states = [state for state, limit in limited if limit is not None]
    bounds = np.array([limit for _, limit in limited if limit is not None])
    return SafeSet(np.eye(size)[states], -bounds, bounds, np.full(len(states), _LIMIT_GAMMA))


def _tightening(scenario: Scenario, dynamics: Dynamics) -> Tightening | None:
    settings, step = scenario.spec, scenario.prediction_step
    if settings.controller.risk is None:
        return None
    extra = (0, len(scenario.system.state_names) - scenario.plant_size)
    process = np.pad(scenario.process_noise * (step / scenario.dt), extra)
    if scenario.is_flight:
        for axis in range(3):
            kick = np.zeros(len(process))
            kick[[axis, 6 + axis]] = step**2 / 2, step
            process += settings.estimator.acceleration_noise**2 * np.outer(kick, kick)
    inverse = np.linalg.pinv(scenario.system.H[0])
    measured = inverse @ scenario.measurement_noise @ inverse.T
    return Tightening(settings.controller.risk, dynamics.A, process, measured)


def make_governor(scenario: Scenario) -> ReferenceGovernor:
    settings, safe_set = scenario.spec.controller, scenario.safe_set
    if not scenario.is_flight:
        return ReferenceGovernor(scenario.system, safe_set, scenario.Q, settings.reference_margin)
    # A multirotor that can hover can do so anywhere, so only the walls bear on its goal.
    at_rest = SafeSet(safe_set.normals[:, :3], safe_set.lower, safe_set.upper, safe_set.gamma)
    return ReferenceGovernor(None, at_rest, np.eye(3), settings.reference_margin)
