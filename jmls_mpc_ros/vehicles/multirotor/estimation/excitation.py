"""When the inertia may be learnt: only from brisk changes of torque.

A fading rotor makes the controller ask for ever more torque, to no effect. A large inertia would
explain that as well, and hide the rotor.
"""

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import TURNING_GAINS
from jmls_mpc_ros.vehicles.rigid_state import RATES

_STANDING_TIME, _BRISK = 0.2, 1.5  # s, and rad/s^2


class Excitation:
    def __init__(self, airframe: Airframe) -> None:
        self._floor, self._standing = (_BRISK * airframe.angular_scale) ** 2, [0.0] * 3

    def weigh(self, jacobians: Array, belief: Array, dt: float) -> None:
        """Clears a gain's column, unless most of the acceleration about its axis is new."""
        by_gain, brisk = jacobians[:, :, TURNING_GAINS], []
        for axis, gained in enumerate(by_gain[belief.argmax(), RATES].diagonal().tolist()):
            new = gained / dt - self._standing[axis]
            brisk.append(new**2 > self._standing[axis] ** 2 + self._floor)
            self._standing[axis] += new * min(dt / _STANDING_TIME, 1.0)
        by_gain *= brisk
