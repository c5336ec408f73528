"""What a multirotor can hold while it spins: the relaxed hover of Mueller and D'Andrea.

It turns steadily about the vertical, at the body rates w. Its own axis need not be that one: it may
wobble. Then w x (J w + h) is not zero, and that bears a torque which the rotors cannot balance.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.dense_qp import Optimum, solve_dense_qp
from jmls_mpc_ros.vehicles.multirotor.model import generated, motion
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.parameters import STEADY_SPIN
from jmls_mpc_ros.vehicles.multirotor.model.trim import Trim


def most_lift(airframe: Airframe, mode: int, level: Trim) -> float:
    """In any steady spin that is not too fast and not too steep, in weights; 0 with none.

    It maximises the thrust along w, over the thrusts and w, with the torques in balance. The search
    starts from the `level` trim, at the spin where its drag would stop that from speeding up.
    """
    unit, fastest, count = airframe.hover_thrust, STEADY_SPIN.max_spin, airframe.rotor_count
    drag_rate = airframe.expected_drag_rate
    body = motion.calibrated(motion.body_of(airframe), np.array([1, 1, 1, 1, drag_rate]))
    wrench, momenta = airframe.wrench_per_thrust[mode] * unit, airframe.effects[mode, 6:]
    one_rotor = np.maximum(np.abs(airframe.healthy_wrench[3:]).max(axis=1) * unit, 1e-9)
    sense = math.copysign(1.0, level.yaw_acceleration)

    def lift(point: Array) -> float:
        rates = point[count:]
        return float(sense * (wrench[:3] @ point[:count]) @ rates / np.linalg.norm(rates))

    def imbalance(point: Array) -> Array:
        momentum = momenta @ generated.thrust_root([unit * point[:count], body.rounding])[0]
        resisting = motion.resistance(body, fastest * point[count:], momentum)
        return (wrench[3:] @ point[:count] - resisting) / one_rotor

    def room(point: Array) -> list[float]:
        spin = float(np.linalg.norm(point[count:]))
        return [1 - spin, sense * point[-1] - math.cos(STEADY_SPIN.max_wobble) * spin]

    spin = min(max(abs(level.yaw_acceleration) / drag_rate / fastest, STEADY_SPIN.min_start), 1.0)
    found = minimize(
        lambda point: -lift(point) / airframe.weight,
        np.append(level.thrusts / unit, [0.0, 0.0, sense * spin]),
        method="SLSQP",
        bounds=[
            *zip(airframe.idle / unit, airframe.thrust_max / unit, strict=True),
            *[(-1, 1)] * 3,
        ],
        constraints=[{"type": "eq", "fun": imbalance}, {"type": "ineq", "fun": room}],
        options={"ftol": STEADY_SPIN.tolerance, "maxiter": STEADY_SPIN.max_iterations},
    )
    miss = max(*np.abs(imbalance(found.x)), -min(room(found.x)))
    return lift(found.x) / airframe.weight if miss < STEADY_SPIN.max_miss else 0.0


def can_hold_spin(
    airframe: Airframe, mode: int, spin: float, disturbance: Sequence[float], drag_rate: float
) -> bool:
    """Whether it need not speed up from this yaw rate, with a wobble that it can land with.

    `disturbance` is a force up and a torque, and `drag_rate` the drag over the inertia, in 1/s. A
    small wobble bears a torque of (J_z - J_x) spin^2 for each rad, in any direction.
    """
    inertia, unit = airframe.inertia, airframe.hover_thrust
    wrench = airframe.wrench_per_thrust[mode, 2:] * unit
    stiffness = abs(inertia[2, 2] - (inertia[0, 0] + inertia[1, 1]) / 2) * spin**2
    borne = STEADY_SPIN.landing_wobble * stiffness / math.sqrt(2)  # on both axes at once
    needed = np.array([airframe.weight, 0, 0, drag_rate * inertia[2, 2] * spin]) - disturbance
    above, below = np.array([[0, borne, borne, 0.0]] * 2)
    (below if spin > 0 else above)[3] = math.inf
    scales = np.maximum(np.abs(airframe.healthy_wrench[2:]).max(axis=1) * unit, 1e-9)
    count = airframe.rotor_count
    found = solve_dense_qp(
        np.eye(count),
        np.zeros(count),
        np.vstack([wrench / scales[:, None], np.eye(count)]),
        np.append((needed + above) / scales, airframe.thrust_max / unit),
        np.append((needed - below) / scales, airframe.thrust_min / unit),
    )
    return isinstance(found, Optimum)
