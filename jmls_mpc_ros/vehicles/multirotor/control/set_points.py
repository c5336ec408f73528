"""Where each mode's plan is drawn to: a steady flight that leans into the disturbances."""

from functools import lru_cache, partial

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Targets
from jmls_mpc_ros.vehicles.multirotor.control.excitation import Excitation, with_excitation
from jmls_mpc_ros.vehicles.multirotor.control.parameters import TARGETS
from jmls_mpc_ros.vehicles.multirotor.model.airframe import FORCE, MOTORS, Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.model.trim import Trim, TrimSolver
from jmls_mpc_ros.vehicles.rigid_state import (
    PITCH,
    POSITION,
    RIGID_BODY,
    ROLL,
    VELOCITY,
    YAW,
    YAW_RATE,
)


class FlightTargets:
    """Each mode's target state and trim: a steady flight at the aim, under the present wrench.

    The likeliest mode's trim is solved at each step. The others' are linear about hover.
    `times` are those of x_1..x_H.
    """

    def __init__(self, airframe: Airframe, hovers: list[Hover], times: Array) -> None:
        self._hovers, self._times, self._weight = hovers, times, airframe.weight
        self._working = airframe.effectiveness > 0
        self._airframe, self._lost = airframe, ~self._working
        self._size = RIGID_BODY + airframe.rotor_count + 6
        self._map = self._target_map()
        self._when_lost: Array | None = None  # as the map has it
        self.trim_solver = lru_cache(maxsize=256)(partial(TrimSolver, airframe))

    def at(
        self,
        state: Array,
        aim: tuple[float, ...],
        climb: float,
        spin: float,
        likeliest: int,
        lost: Array,
        excitation: Excitation,
    ) -> Targets:
        """In a frame that turns at `spin`. `aim` is a position and a yaw, rising at `climb`.

        `lost` is what to command of each rotor, in a mode where it gives nothing.
        """
        values, steers = state.tolist(), self._hovers[likeliest].keeps_yaw
        rate, (fx, fy, _) = values[YAW_RATE], values[FORCE]
        braking = 0.0 if steers and not spin else -rate / TARGETS.braking_time
        adrift = excitation.adrift and bool(spin) and not likeliest
        trim = self.trim_solver(likeliest, spin, adrift).solve(values[-4:], braking)
        largest = TARGETS.max_yaw_pull if steers else TARGETS.max_yaw_pull_when_lost
        if adrift and trim.thrusts.min() < TARGETS.nearly_idle * trim.thrusts.mean():
            largest = 0.0  # a pull would stop the rotor that the trim keeps turning
        wanted_rate = rate - min(max(rate, -largest), largest)

        if lost is not self._when_lost:
            self._command_when_lost(lost)
        target = self._map.dot([*aim, *values[-6:], wanted_rate, 1.0]).reshape(-1, 1, self._size)
        own = target[likeliest, 0]
        thrusts = trim.thrusts
        if excitation.pulse or excitation.dither:
            thrusts = with_excitation(self._airframe, likeliest, thrusts, excitation)
        np.copyto(own[MOTORS], thrusts, where=self._working[likeliest])
        own[ROLL], own[PITCH] = trim.roll + fy / self._weight, trim.pitch - fx / self._weight
        if spin or climb or abs(trim.yaw_acceleration) > TARGETS.steady_yaw:
            target = target.repeat(len(self._times), axis=1)
            target[:, :, 2] += climb * self._times
            target[:, :, 8] = climb
            target[likeliest, :, YAW_RATE] += trim.yaw_acceleration * self._times
        if spin:
            self._turn(target, complex(*aim[:2]), complex(fx, fy), spin, trim)
        return Targets(target, target[:, :, MOTORS])

    def moving(self, targets: Targets, motion: Array) -> Targets:
        """With a row of position, velocity and acceleration added to each step's."""
        airframe, target = self._airframe, targets.target
        pulls = (motion[:, 6:] + airframe.drag / airframe.mass * motion[:, 3:6]) / airframe.gravity
        moves = np.zeros((len(motion), self._size))
        moves[:, POSITION], moves[:, VELOCITY] = motion[:, :3], motion[:, 3:6]
        moves[:, PITCH], moves[:, ROLL] = pulls[:, 0], -pulls[:, 1]
        target = target + moves
        return Targets(target, target[:, :, MOTORS])

    def _command_when_lost(self, thrusts: Array) -> None:
        motors = self._map.reshape(len(self._hovers), self._size, -1)[:, MOTORS]
        motors[self._lost] = 0.0
        np.copyto(motors[:, :, -1], thrusts, where=self._lost)
        self._when_lost = thrusts

    def _turn(self, target: Array, goal: complex, force: complex, spin: float, trim: Trim) -> None:
        """What stands still in the world turns backward, and the wobble stands still."""
        turns, side = np.exp(-1j * spin * self._times), complex(trim.side_x, trim.side_y)
        position, velocity = goal * turns - side / spin**2, -1j * side / spin
        forces = force * turns
        tilts = complex(trim.pitch, -trim.roll) - forces / self._weight
        target[:, :, [0, 1, ROLL, PITCH, -6, -5]] = np.array(
            [position.real, position.imag, -tilts.imag, tilts.real, forces.real, forces.imag]
        ).T
        steady = velocity.real, velocity.imag, -spin * trim.pitch, spin * trim.roll
        target[:, :, [6, 7, 9, 10]] = steady

    def _target_map(self) -> Array:
        """From [position and yaw; force; torque; yaw rate; 1] to each mode's target, stacked."""
        target = np.zeros((len(self._hovers), self._size, 12))
        target[:, [0, 1, 2, YAW, *range(-6, 0), YAW_RATE], range(11)] = 1.0
        target[:, PITCH, 4] = -1 / self._weight
        target[:, ROLL, 5] = 1 / self._weight
        for own, hover in zip(target, self._hovers, strict=True):
            own[MOTORS, 6:10] = -hover.allocation
            own[MOTORS, 11] = hover.trim.thrusts
            own[[ROLL, PITCH], 11] = hover.trim.roll, hover.trim.pitch
        return target.reshape(-1, 12)
