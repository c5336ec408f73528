"""A multirotor's problem: its hover model, in a frame turned to its heading."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Cost, Targets
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.vehicles.formulation import Formulation, riccati_costs
from jmls_mpc_ros.vehicles.multirotor.airframe import MOTORS, Airframe
from jmls_mpc_ros.vehicles.multirotor.heading_frame import HeadingFrame
from jmls_mpc_ros.vehicles.multirotor.hover import Hover, analyse_hover
from jmls_mpc_ros.vehicles.rigid_state import PITCH, RIGID_BODY, ROLL, YAW
from jmls_mpc_ros.vehicles.settings import Settings

# A far goal is approached at this share of the speed limit, which leaves the rest for a failure.
_CRUISE_SHARE = 0.7
_LIMIT_GAMMA = 1.0


class FlightFormulation(Formulation):
    """Each mode's target and trim lean into the disturbances."""

    def __init__(
        self, airframe: Airframe, system: JumpLinearSystem, settings: Settings, test_thrust: float
    ) -> None:
        controller, step, R = settings.spec.controller, settings.prediction_step, settings.R
        dynamics, size = system.over(step), len(system.state_names)
        hovers = [analyse_hover(airframe, mode) for mode in range(len(system.mode_names))]
        riccati = Q = _state_weights(hovers, settings.Q, size)
        if controller.terminal_cost or controller.speed_limit:
            riccati = riccati_costs(dynamics, Q, R, size - 6)  # disturbances only move the target
        super().__init__(
            system,
            settings,
            Cost(Q, riccati if controller.terminal_cost else Q, R),
            _limits(size, controller.tilt_limit, controller.speed_limit),
            _acceleration_noise(size, step, settings.spec.estimator.acceleration_noise),
        )
        lead = _lead(dynamics, riccati, R, controller.speed_limit)
        self._frame = HeadingFrame(size, airframe.weight, lead)
        self.axes = self._frame.axes
        self._target_map = _target_map(airframe, hovers, test_thrust, size)
        self._target_shape = (len(hovers), 1, size)

    def into_frame(self, world_state: Array) -> Array:
        state = self._frame.state(world_state)
        self.axes = self._frame.axes
        return state

    def targets(self, state: Array, reference: Array) -> Targets:
        values = state.tolist()
        aim = self._frame.aim(values[:3], reference.tolist())
        target = self._target_map.dot(np.array([*aim, *values[-6:], 1.0])).reshape(
            self._target_shape
        )
        return Targets(target, target[:, :, MOTORS])


def _state_weights(hovers: list[Hover], weight: Array, size: int) -> Array:
    Q = np.zeros((len(hovers), size, size))
    Q[:, :RIGID_BODY, :RIGID_BODY] = weight
    for own, hover in zip(Q, hovers, strict=True):
        if not hover.keeps_yaw:
            own[YAW, :] = own[:, YAW] = 0.0
    return Q


def _target_map(airframe: Airframe, hovers: list[Hover], test_thrust: float, size: int) -> Array:
    """From [position and yaw to reach; force; torque; 1] to each mode's target, stacked."""
    target = np.zeros((len(hovers), size, 11))
    target[:, [0, 1, 2, YAW], range(4)] = 1.0
    target[:, PITCH, 4] = -1 / airframe.weight
    target[:, ROLL, 5] = 1 / airframe.weight
    for own, hover, shares in zip(target, hovers, airframe.effectiveness, strict=True):
        own[MOTORS, 6:10] = -hover.allocation
        own[MOTORS, 10] = np.where(shares > 0, hover.trim, test_thrust * hovers[0].trim)
    return target.reshape(-1, 11)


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


def _acceleration_noise(size: int, step: float, deviation: float) -> Array:
    """The covariance that an unmodelled acceleration adds over one prediction step."""
    kicks = np.zeros((3, size))
    kicks[:, :3], kicks[:, 6:9] = step**2 / 2 * np.eye(3), step * np.eye(3)
    return deviation**2 * kicks.T @ kicks
