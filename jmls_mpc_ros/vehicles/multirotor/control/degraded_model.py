"""The airframe as the controller now takes it: its modes, less what the rotors have lost."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover, analyse_hover


class Effectiveness(NamedTuple):
    """The share of its commanded thrust that each rotor is confirmed to give."""

    mode: int  # the confirmed one
    shares: tuple[float, ...]  # of each rotor


class Failure(NamedTuple):
    """The failure that is confirmed."""

    name: str = ""  # empty while there is none
    beyond_modes: bool = False  # it is no mode of the model, so none is planned for ahead


class DegradedModel(NamedTuple):
    """An airframe whose rotors give only their confirmed shares, and each mode's hover."""

    airframe: Airframe
    hovers: tuple[Hover, ...]

    def worn(self, wear: Effectiveness) -> "DegradedModel":
        """From the healthy model. A step has time to analyse one hover, so the others are kept.

        It has none to search for a steady spin. If the most worn rotor has a mode, its spin serves.
        """
        effectiveness = np.minimum(self.airframe.effectiveness, wear.shares)
        effectiveness[wear.mode] = wear.shares
        airframe, hovers = replace(self.airframe, effectiveness=effectiveness), list(self.hovers)
        worst, *others = np.argsort(wear.shares).tolist()
        alike = int(self.airframe.effectiveness[:, worst].argmin())
        spin_lift = self.hovers[alike].spin_lift * min((wear.shares[i] for i in others), default=0)
        hovers[wear.mode] = analyse_hover(airframe, wear.mode, spin_lift)
        return DegradedModel(airframe, tuple(hovers))
