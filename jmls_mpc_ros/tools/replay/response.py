"""How a scenario's healthy rigid body answers its inputs, read from its linear system."""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.parameters import AIRBORNE
from jmls_mpc_ros.tools.replay.track import GRAVITY
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY

IDLE_LIFT = AIRBORNE.idle_lift * GRAVITY  # m/s^2

_MOTION = slice(6, RIGID_BODY)  # velocity and rates
_REST = slice(RIGID_BODY, None)


class Response(NamedTuple):
    """The steady gains from each rotor's command to the body's accelerations."""

    lift: Array  # m/s^2 along the body's up, per unit of each input
    turning: Array  # rad/s^2 about each body axis, a row for each input
    damping: Array  # 1/s, of each velocity and rate
    lag: float  # s, of the motors
    arms: Array  # each rotor's place forward and left, in mean arm lengths


def response_of(scenario: Scenario) -> Response | None:
    """None for a vehicle that does not stay up on rotors."""
    places = scenario.vehicle.actuator_positions(np.zeros(len(scenario.system.state_names)))
    if places is None or not scenario.vehicle.takes_odometry or not scenario.system.continuous:
        return None
    A, B = scenario.system.dynamics.A[0], scenario.system.dynamics.B[0]
    # States after the rigid body's, such as the motors', settle at -A^+ B u.
    settling = -np.linalg.pinv(A[_REST, _REST]) if len(A) > RIGID_BODY else np.zeros((0, 0))
    gains = B[_MOTION] + A[_MOTION, _REST] @ settling @ B[_REST]
    moments = A[_MOTION, _REST] @ settling @ settling @ B[_REST]
    arm = max(float(np.linalg.norm(places[:, :2], axis=1).mean()), 1e-9)
    lag = float(moments[2].sum() / gains[2].sum())
    return Response(gains[2], gains[3:].T, -A.diagonal()[_MOTION], lag, places[:, :2] / arm)
