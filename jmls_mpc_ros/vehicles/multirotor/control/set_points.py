"""Where each mode's plan is drawn to: a steady flight that leans into the disturbances."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Query, Targets
from jmls_mpc_ros.vehicles.multirotor.control.damage import Damage
from jmls_mpc_ros.vehicles.multirotor.control.excitation import Excitation, with_excitation
from jmls_mpc_ros.vehicles.multirotor.control.parameters import SPIN, TARGETS
from jmls_mpc_ros.vehicles.multirotor.control.trajectories import Linearisation
from jmls_mpc_ros.vehicles.multirotor.control.weights import Weighting
from jmls_mpc_ros.vehicles.multirotor.model.airframe import FORCE
from jmls_mpc_ros.vehicles.rigid_state import (
    CLIMB,
    HEIGHT,
    PITCH,
    POSITION,
    RATES,
    RIGID_BODY,
    ROLL,
    VELOCITY,
    YAW,
    YAW_RATE,
)

_THRUSTS = slice(RIGID_BODY, None)


class Aim(NamedTuple):
    """Where a step is to go, in the world."""

    position: tuple[float, float, float]
    heading: float  # rad; within half a turn of the present one
    climb: float  # m/s at which the position rises
    motion: Array | None  # added displacement, velocity and acceleration, at x_0..x_H


class SteadyFlights(NamedTuple):
    """Each planned mode's target at each step, as far as that is known before its trajectory."""

    states: Array
    lean: Array | complex  # rad toward east + i north, that bears the side force
    excitation: Array | None  # N, by planned mode; the part of the thrusts that is no trim


class FlightTargets:
    """Each mode's target state and trim: a steady flight at the aim, under the present wrench.

    The likeliest mode's trim is solved at each step. The others' are linear about hover.
    `times` are those of x_1..x_H.
    """

    def __init__(self, damage: Damage, times: Array) -> None:
        self.damage, self._times = damage, times
        self._airframe, self._hovers = damage.model
        self._working = self._airframe.effectiveness > 0
        self._map = self._target_map()

    def at(self, state: Array, aim: Aim, query: Query, excitation: Excitation) -> SteadyFlights:
        """`state` is the controller's, with the motors, the force and the torque."""
        airframe, likeliest, values = self._airframe, query.likeliest, state.tolist()
        hover, rate = self._hovers[likeliest], values[YAW_RATE]
        largest = TARGETS.max_yaw_pull if hover.keeps_yaw else TARGETS.max_yaw_pull_when_lost
        wanted_rate = rate - min(max(rate, -largest), largest)
        given = [*aim.position, aim.heading, aim.climb, wanted_rate, *values[-4:], 1.0]
        rows = self._map.dot(given).reshape(len(self._hovers), 1, -1)

        speeding_up, extra, own = 0.0, None, rows[likeliest, 0]
        if not hover.spins:
            braking = -(wanted_rate if hover.keeps_yaw else rate) / TARGETS.braking_time
            thrusts, own[ROLL], own[PITCH], speeding_up = hover.trims.solve(values[-4:], braking)
            if excitation.pulse or excitation.dither:
                extra = np.zeros((len(query.modes), 1, len(thrusts)))
                excited = with_excitation(airframe, likeliest, thrusts, excitation)
                extra[query.modes.index(likeliest)], thrusts = excited - thrusts, excited
            np.copyto(own[_THRUSTS], thrusts, where=self._working[likeliest])

        states = rows.take(query.modes, axis=0).repeat(len(self._times), axis=1)
        if aim.climb:
            states[:, :, HEIGHT] += aim.climb * self._times
        if abs(speeding_up) > TARGETS.steady_yaw:
            states[query.modes.index(likeliest), :, YAW_RATE] += speeding_up * self._times
        fx, fy, fz = values[FORCE]
        pull, load = -complex(fx, fy), max(airframe.weight - fz, 1e-9)
        if aim.motion is None:
            return SteadyFlights(
                states, cmath.rect(math.atan2(abs(pull), load), cmath.phase(pull)), extra
            )
        motion = aim.motion[1:]
        states[:, :, POSITION] += motion[:, :3]
        states[:, :, VELOCITY] += motion[:, 3:6]
        pulls = pull + (airframe.mass * motion[:, 6:8] + airframe.drag * motion[:, 3:5]) @ [1, 1j]
        return SteadyFlights(states, pulls / np.hypot(np.abs(pulls), load), extra)

    def along(
        self, steady: SteadyFlights, along: Linearisation, weighting: Weighting, fastest: float
    ) -> Targets:
        """By planned mode. The lean is turned to the heading that each step is planned to have.

        In a spin the linearisation holds only nearby, so the trim is moved toward the last plan,
        which damps the iteration. The yaw rate is drawn toward zero, which a wobble can help with,
        and the less so the more it wobbles. Beyond `fastest` it is drawn back harder, but never so
        hard that the attitude is given up for it.
        """
        target = steady.states.copy()
        tilt = target[:, :, ROLL:YAW].view(complex)[:, :, 0]  # roll + i pitch
        tilt += 1j * steady.lean * np.exp(-1j * along.states[:, 1:, YAW])
        trim = target[:, :, _THRUSTS]
        if not any(weighting.spin_shares) and not any(weighting.excess_shares):
            return Targets(target, trim)
        shares, of_excess = np.array(weighting[1:3])[:, :, None]
        spins = along.states[:, 1:, YAW_RATE]
        rocking = np.abs(along.states[:, :, RATES][:, :, :2].view(complex)).sum(axis=1)
        wobbles = rocking / (np.abs(spins).sum(axis=1, keepdims=True) + 1e-9)  # rad
        in_rotors = ((along.states[:, 1:, _THRUSTS] - trim) @ weighting.kicks[:, :, None])[:, :, 0]
        pulls = spins.clip(-SPIN.max_pull, SPIN.max_pull)
        pulls *= np.maximum(1 - wobbles / SPIN.max_wobble, 0.0)
        wanted = target[:, :, YAW_RATE]
        wanted += shares * (spins + in_rotors - pulls - wanted)
        if any(weighting.excess_shares):
            most = SPIN.max_excess * np.maximum(1 - wobbles / SPIN.steepest_wobble, 0.0)
            excess = (spins - spins.clip(-fastest, fastest)).clip(-most, most)
            wanted += of_excess * (spins + in_rotors - excess - wanted)
        gaps = (
            along.inputs - trim
            if steady.excitation is None
            else along.inputs - trim + steady.excitation
        )
        damping = SPIN.damping * shares * self._working.take(along.modes, axis=0)
        return Targets(target, trim + damping[:, None] * gaps)

    def _target_map(self) -> Array:
        """From [position; heading; climb; yaw rate; force up; torque; 1] to each mode's target."""
        target = np.zeros((len(self._hovers), RIGID_BODY + self._airframe.rotor_count, 11))
        target[:, [0, 1, 2, YAW, CLIMB, YAW_RATE], range(6)] = 1.0
        for own, hover, working in zip(target, self._hovers, self._working, strict=True):
            own[_THRUSTS, 6:10] = -hover.allocation
            own[_THRUSTS, 10] = np.where(working, hover.trim.thrusts, self.damage.test_thrusts)
            own[[ROLL, PITCH], 10] = hover.trim.roll, hover.trim.pitch
        return target.reshape(-1, 11)
