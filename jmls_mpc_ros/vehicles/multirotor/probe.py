"""Testing a rotor that a failure has left idle, as a hexacopter's opposite one is.

Nothing shows of a rotor that is asked for nothing. So it gets a short pulse now and then, which
the others offset in lift, roll and pitch. Only if it has failed too does the vehicle twitch.
"""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe

_PERIOD, _LENGTH = 1.5, 0.08  # s
_IDLE, _PULSE = 0.15, 0.4  # of the hover thrust


def pulse_is_due(since_failure: float) -> bool:
    return since_failure % _PERIOD > _PERIOD - _LENGTH - 1e-9


def with_pulse(airframe: Airframe, mode: int, thrusts: Array) -> Array:
    working, wrench = airframe.effectiveness[mode] > 0, airframe.wrench_per_thrust[mode, 2:5]
    idle = working & (np.abs(thrusts) < _IDLE * airframe.hover_thrust)
    busy = working & ~idle
    if not (idle.any() and busy.any()):
        return thrusts
    pulse = idle * _PULSE * airframe.hover_thrust
    pulse[busy] = np.linalg.lstsq(wrench[:, busy], -wrench @ pulse, rcond=None)[0]
    return np.asarray(thrusts + pulse)
