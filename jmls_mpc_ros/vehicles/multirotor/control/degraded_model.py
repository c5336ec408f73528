"""The airframe as the controller now takes it: its modes, less what the rotors have lost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import DETECTION_BELIEF
from jmls_mpc_ros.vehicles.multirotor.control.set_points import FlightTargets
from jmls_mpc_ros.vehicles.multirotor.estimation.fault_decision import RotorDiagnosis
from jmls_mpc_ros.vehicles.multirotor.model.airframe import FORCE, MOTORS, TORQUE, Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover, analyse_hover
from jmls_mpc_ros.vehicles.multirotor.model.latency import RigidBodyLatency
from jmls_mpc_ros.vehicles.multirotor.model.motion import to_world
from jmls_mpc_ros.vehicles.rigid_state import ANGLES

# Each share has its own model, so there are few. What is left over acts as a disturbance.
_SHARES, _HYSTERESIS = (0.0, 0.3, 0.5, 0.7, 1.0), 0.08
_FAILED_SHARE = 0.5  # of its thrust, under which a rotor has failed
_CONFIRMATION_TIME = 0.5  # s of steps in which a failure must be believed, when no health is given


class Effectiveness(NamedTuple):
    mode: int  # the confirmed one
    shares: tuple[float, ...]  # of each rotor


class Failure(NamedTuple):
    """The failure that is confirmed."""

    name: str = ""  # empty while there is none
    beyond_modes: bool = False  # it is no mode of the model, so none is planned for ahead


def failure_of(wear: Effectiveness, mode_names: Sequence[str]) -> Failure:
    """A rotor can fail without a mode of its own."""
    if wear.mode:
        return Failure(mode_names[wear.mode])
    weakest = wear.shares.index(min(wear.shares))
    if wear.shares[weakest] < _FAILED_SHARE:
        return Failure(f"rotor_{weakest + 1} failed", beyond_modes=True)
    return Failure()


class EffectivenessMonitor:
    def __init__(self, airframe: Airframe, period: float) -> None:
        self._effectiveness, self._period = airframe.effectiveness, period
        self.reset()

    def reset(self) -> None:
        modes, rotors = self._effectiveness.shape
        self._diagnosis = RotorDiagnosis(self._effectiveness, np.eye(modes)[0])
        self.wear, self._health = Effectiveness(0, (1.0,) * rotors), [1.0] * rotors
        self._believed, self._believed_for = 0, 0.0

    def observe(self, belief: Array, health: Array | None) -> Effectiveness:
        health = self._by_belief(belief.tolist()) if health is None else health
        if (values := health.tolist()) != self._health:
            mode, self._health = self._diagnosis.observe(belief, health), values
            own = self._effectiveness[mode].tolist()
            self.wear = Effectiveness(mode, tuple(map(_share, values, self.wear.shares, own)))
        return self.wear

    def _by_belief(self, belief: list[float]) -> Array:
        likeliest = belief.index(max(belief))
        lasts = likeliest == self._believed and max(belief) > DETECTION_BELIEF * sum(belief)
        self._believed, self._believed_for = likeliest, lasts * (self._believed_for + self._period)
        return self._effectiveness[likeliest if self._believed_for > _CONFIRMATION_TIME else 0]


def _share(health: float, before: float, of_mode: float) -> float:
    nearest = min(of_mode, *_SHARES, key=lambda share: abs(share - health))
    return nearest if abs(nearest - health) + _HYSTERESIS < abs(before - health) else before


class DegradedModel:
    """What a step needs of an airframe. `worn` makes another from the healthy one."""

    def __init__(self, airframe: Airframe, hovers: list[Hover], times: Array) -> None:
        self.airframe, self.hovers, self._times = airframe, hovers, times
        self.targets = FlightTargets(airframe, hovers, times)
        self.latency = RigidBodyLatency(airframe)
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
