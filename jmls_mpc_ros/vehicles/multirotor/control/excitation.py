"""Varying the command of a rotor whose health would not show otherwise.

Nothing shows of an idle rotor, as a hexacopter's is opposite a failed one. So it gets a short pulse
now and then. What a worn rotor lacks looks like a standing torque while its command is steady. So
that is dithered, after a change and then now and again. The others offset both in lift, roll and
pitch, and the vehicle twitches only if the health is wrong.
"""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.control.parameters import EXCITATION
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe


class Excitation(NamedTuple):
    """What one step adds to the trim, in hover thrusts."""

    pulse: float = 0.0  # for each idle rotor
    dither: float = 0.0  # for each worn one that still gives some


NO_EXCITATION = Excitation()


def with_excitation(airframe: Airframe, mode: int, thrusts: Array, excitation: Excitation) -> Array:
    shares, wrench = airframe.effectiveness[mode], airframe.wrench_per_thrust[mode, 2:5]
    idle = (shares > 0) & (np.abs(thrusts) < EXCITATION.idle_thrust * airframe.hover_thrust)
    worn = (shares > 0) & (shares < 1) & bool(excitation.dither)
    change = (idle * excitation.pulse + worn * excitation.dither) * airframe.hover_thrust
    busy = (shares > 0) & ~idle & ~worn
    if not (change.any() and busy.any()):
        return thrusts
    change[busy] = np.linalg.lstsq(wrench[:, busy], -wrench @ change, rcond=None)[0]
    return np.asarray(thrusts + change)
