"""Varying the command of a rotor whose health would not show otherwise.

Nothing shows of an idle rotor, as a hexacopter's is opposite a failed one. So it gets a short pulse
now and then. What a worn rotor lacks looks like a standing torque while its command is steady. So
that swings, after a change and then now and again. The others offset both in lift, roll and pitch,
and the vehicle twitches only if the health is wrong.
"""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe

_PERIOD, _LENGTH = 1.5, 0.08  # s, of the pulses
# The swing lasts so many s, and has as many cycles as the motors can follow: of so many lags each.
_SWING_TIME, _SWING_CYCLES, _LAGS_PER_CYCLE = 1.6, (2, 4), 6.0
_SWING_WAIT, _SWING_PERIOD = 0.5, 8.0  # s of steady health before a swing, and to the next
_IDLE, _PULSE, _SWING = 0.15, 0.4, 0.4  # of the hover thrust


class Excitation(NamedTuple):
    """In hover thrusts: more of each idle rotor, and of each worn one that still gives some.

    A sound vehicle that is `adrift` in yaw gains little by idling a rotor, and keeps all turning.
    """

    pulse: float = 0.0
    swing: float = 0.0
    adrift: bool = False


NO_EXCITATION, ADRIFT = Excitation(), Excitation(adrift=True)


def due_pulse(since_failure: float) -> float:
    return _PULSE * (since_failure % _PERIOD > _PERIOD - _LENGTH - 1e-9)


def due_dither(since_failure: float, since_change: float, lag: float) -> float:
    """Each time is infinite if there was no such event. `lag` is the motors' time constant."""
    steady_for = min(since_change, since_failure - _SWING_TIME) - _SWING_WAIT
    is_steady = steady_for >= 0 and since_change < math.inf
    time = steady_for % _SWING_PERIOD if is_steady else since_failure
    if time >= _SWING_TIME:
        return 0.0
    fewest, most = _SWING_CYCLES
    cycles = min(max(_SWING_TIME // max(_LAGS_PER_CYCLE * lag, 1e-3), fewest), most)
    return _SWING * math.sin(math.tau * cycles * time / _SWING_TIME)


def with_probe(airframe: Airframe, mode: int, thrusts: Array, probe: Excitation) -> Array:
    shares, wrench = airframe.effectiveness[mode], airframe.wrench_per_thrust[mode, 2:5]
    idle = (shares > 0) & (np.abs(thrusts) < _IDLE * airframe.hover_thrust)
    worn = (shares > 0) & (shares < 1) & bool(probe.swing)
    change = (idle * probe.pulse + worn * probe.swing) * airframe.hover_thrust
    busy = (shares > 0) & ~idle & ~worn
    if not (change.any() and busy.any()):
        return thrusts
    change[busy] = np.linalg.lstsq(wrench[:, busy], -wrench @ change, rcond=None)[0]
    return np.asarray(thrusts + change)
