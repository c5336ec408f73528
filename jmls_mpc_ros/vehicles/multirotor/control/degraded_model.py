"""The airframe as the controller now takes it: its modes, less what the rotors have lost."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.model.airframe import FORCE, MOTORS, TORQUE, Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover, analyse_hover
from jmls_mpc_ros.vehicles.multirotor.model.latency import RigidBodyLatency
from jmls_mpc_ros.vehicles.multirotor.model.motion import body_of, to_world
from jmls_mpc_ros.vehicles.multirotor.model.trim import TrimSolver
from jmls_mpc_ros.vehicles.rigid_state import ANGLES


class Effectiveness(NamedTuple):
    """The share of its commanded thrust that each rotor is confirmed to give."""

    mode: int  # the confirmed one
    shares: tuple[float, ...]  # of each rotor


class Failure(NamedTuple):
    """The failure that is confirmed."""

    name: str = ""  # empty while there is none
    beyond_modes: bool = False  # it is no mode of the model, so none is planned for ahead


class DegradedModel:
    """An airframe whose rotors give only their confirmed shares, and what a step derives from it.

    That is each mode's hover, its targets, and its prediction over the latency. `worn` makes one
    from the healthy model.
    """

    def __init__(self, airframe: Airframe, hovers: list[Hover], times: Array) -> None:
        self.airframe, self.hovers, self._times = airframe, hovers, times
        self.body = body_of(airframe)
        self.latency = RigidBodyLatency(airframe, self.body)
        self.trim_solver = lru_cache(maxsize=256)(partial(TrimSolver, airframe))
        self.effects_of = lru_cache(maxsize=32)(partial(airframe.effects.take, axis=0))
        self.trims = np.array([hover.trim.thrusts for hover in hovers])
        self.tilts = np.array([[hover.trim.roll, hover.trim.pitch] for hover in hovers])
        self.allocations = np.array([hover.allocation for hover in hovers])
        self._unmodelled: Array | None = None

    def worn(self, wear: Effectiveness) -> "DegradedModel":
        """A step has time to analyse one hover, so the other modes keep theirs."""
        effectiveness = np.minimum(self.airframe.effectiveness, wear.shares)
        effectiveness[wear.mode] = wear.shares
        airframe, hovers = replace(self.airframe, effectiveness=effectiveness), self.hovers.copy()
        hovers[wear.mode] = analyse_hover(airframe, wear.mode)
        worn = DegradedModel(airframe, hovers, self._times)
        worn._unmodelled = self.airframe.effectiveness - effectiveness
        return worn

    def adopted(self, state: Array, belief: Array) -> Array:
        """An estimate's force and torque include the wear. Here the model has it instead."""
        if self._unmodelled is None:
            return state
        lost = belief.dot(self._unmodelled) / belief.sum() * state[MOTORS]
        wrench, state = self.airframe.healthy_wrench.dot(lost), state.copy()
        state[FORCE] += to_world(state[ANGLES].tolist(), wrench[:3].tolist())
        state[TORQUE] += wrench[3:]
        return state
