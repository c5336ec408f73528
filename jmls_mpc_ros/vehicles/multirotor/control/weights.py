"""The weights of each mode's cost: those of level flight, those of a spin, or some of each."""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Cost
from jmls_mpc_ros.core.system import Dynamics
from jmls_mpc_ros.core.terminal_cost import (
    optimal_gain,
    riccati_by_doubling,
    riccati_costs,
    riccati_step,
)
from jmls_mpc_ros.vehicles.multirotor.control.degraded_model import DegradedModel
from jmls_mpc_ros.vehicles.multirotor.control.flight_model import FlightModel
from jmls_mpc_ros.vehicles.multirotor.control.parameters import SPIN
from jmls_mpc_ros.vehicles.multirotor.control.trajectories import Linearisation
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.rigid_state import RATES, RIGID_BODY, YAW, YAW_RATE
from jmls_mpc_ros.vehicles.settings import Settings


class Weighting(NamedTuple):
    """A problem's cost, and what each planned mode's targets must know of it."""

    cost: Cost
    spin_shares: list[float]  # of the weights, that are those of a spin
    excess_shares: list[float]  # of the yaw rate's weight, that is on a spin past the fastest
    kicks: Array  # the yaw rate that each rotor counts as in a spin, per N


class Weights:
    """Gives the cost of the planned modes, along their trajectories.

    In level flight, Q is the scenario's, and the last state has the Riccati cost of a hover. A spin
    has no such cost, as its steady flight is a wobble. It has the weights of `SpinParameters`,
    which are blind to the heading. A mode that needs a spin has those alone. Any other takes them
    on as its yaw rate grows, but keeps its weight on that rate.
    """

    def __init__(self, healthy: DegradedModel, settings: Settings, at_hover: Dynamics) -> None:
        controller, hovers, size = settings.spec.controller, healthy.hovers, at_hover.A.shape[1]
        Q, R = _level_weights(hovers, settings.Q, size), settings.R
        terminal = Q.copy()
        level = [i for i, hover in enumerate(hovers) if not (i and hover.spins)]
        own = Dynamics(*(part[level] for part in at_hover))
        terminal[level] = riccati_costs(own, Q[level], R, size, _riccati)
        self._level = Cost(Q, terminal if controller.terminal_cost else Q, R)

        # Weights are relative, so those of a spin follow the scenario's R.
        unit = float(R.diagonal().mean()) * healthy.airframe.hover_thrust**2 / SPIN.input
        self._spinning = unit * _spin_weights(size)
        self._excess = unit * SPIN.excess_spin
        self.fastest_spin = SPIN.share_of_limit * (controller.spin_limit or math.inf)

        # The feedback on each state in a healthy hover, under each set of weights.
        A, B, (stage, value) = at_hover.A[0], at_hover.B[0], self._spinning
        for _ in range(controller.horizon - 1):
            value = riccati_step(A, B, stage, R, value)
        self.gains, self.spin_gains = (
            np.linalg.norm(optimal_gain(A, B, R, P), axis=0) for P in (terminal[0], value)
        )

    def along(
        self, along: Linearisation, model: FlightModel, hovers: tuple[Hover, ...], yaw_rate: float
    ) -> Weighting:
        Q, terminal, R = self._level
        Q, terminal, modes = Q.copy(), terminal.copy(), list(along.modes)
        shares = [spin_share(hovers[mode], yaw_rate) for mode in modes]
        if min(shares) < 1:
            to_hover = _to_hover(along.states[:, -1, YAW], model.kicks.take(modes, axis=0))
            terminal[modes] = to_hover.swapaxes(1, 2) @ terminal[modes] @ to_hover

        peaks = np.abs(along.states[:, :, YAW_RATE]).max(axis=1).tolist()
        excess_shares = []
        for mode, share, peak in zip(modes, shares, peaks, strict=True):
            usual = Q.item(mode, YAW_RATE, YAW_RATE)
            excess = self._excess if peak > self.fastest_spin else 0.0
            excess_shares.append(excess and excess / (usual + excess))
            if share or excess:
                # Rotors that speed up slow a spin only for a while, so their momentum counts too.
                total = np.zeros(Q.shape[1])
                total[YAW_RATE], total[RIGID_BODY:] = 1.0, model.kicks[mode, 2]
                for weight, spinning in zip((Q[mode], terminal[mode]), self._spinning, strict=True):
                    weight += share * (spinning - weight)
                    weight += (share * usual + excess) * np.outer(total, total)
        return Weighting(Cost(Q, terminal, R), shares, excess_shares, model.kicks[modes, 2])


def spin_share(hover: Hover, yaw_rate: float) -> float:
    """How much of a mode's cost is that of a spin."""
    begins, whole = SPIN.blend
    share = 1.0 if hover.spins else (abs(yaw_rate) - begins) / (whole - begins)
    return min(max(share, 0.0), 1.0)


def _to_hover(headings: Array, kicks: Array) -> Array:
    """From each mode's last state to the hover model's, whose heading is 0 and whose rotors have no
    momentum. Its rates are those that the body will have once the rotors have given theirs back."""
    change = np.eye(RIGID_BODY + kicks.shape[2])[None].repeat(len(headings), axis=0)
    cos, sin = np.cos(headings), np.sin(headings)
    for x, y in ((0, 1), (6, 7)):
        change[:, x, x], change[:, x, y], change[:, y, x], change[:, y, y] = cos, sin, -sin, cos
    change[:, RATES, RIGID_BODY:] = kicks
    return change


def _riccati(A: Array, B: Array, Q: Array, R: Array) -> Array:
    """Over 1,024 steps. Where yaw cannot be steered, the exact equation has no solution."""
    return riccati_by_doubling(A, B, Q, R, 10)


def _level_weights(hovers: tuple[Hover, ...], weight: Array, size: int) -> Array:
    Q = np.zeros((len(hovers), size, size))
    Q[:, :RIGID_BODY, :RIGID_BODY] = weight
    for own, hover in zip(Q, hovers, strict=True):
        if not hover.keeps_yaw:
            own[YAW, :] = own[:, YAW] = 0.0
        if hover.spins or not hover.turns:  # to slow its spin, it would have to tilt
            own[YAW_RATE, :] = own[:, YAW_RATE] = 0.0
    return Q


def _spin_weights(size: int) -> Array:
    """Of each state, and of the last. That has p + T v in place of the position p."""
    stage, last = np.zeros((2, size))
    for weights, of in ((stage, SPIN.stage), (last, SPIN.last)):
        weights[:3], weights[3:5] = (of.side, of.side, of.height), of.tilt
        weights[6:9] = of.side_speed, of.side_speed, of.climb
        weights[9:11] = of.rate
    ahead = np.eye(size)
    ahead[:3, 6:9] = SPIN.look_ahead * np.eye(3)
    return np.array([np.diag(stage), ahead.T * last @ ahead])
