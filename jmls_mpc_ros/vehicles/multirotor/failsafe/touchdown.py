"""The last of a landing: press down, and cut the motors, so that the land detector can be sure."""

import math
from collections.abc import Sequence

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.hysteresis import Hysteresis
from jmls_mpc_ros.vehicles.multirotor.failsafe.land_detector import LandDetector, Stage
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import LAND_DETECTOR, TOUCHDOWN
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, RATES, YAW_RATE


class Touchdown:
    """Presses down when the descent stops near the ground, and cuts the motors once `UNLOADED`.

    To press is to ask for a faster sink, by `pressure` in m/s. If the vehicle gives way, it was not
    on the ground: the detector says so, and it flies on. The cut never comes on time alone, since a
    barrier stops a descent too, and then the thrust stays. Where that goes on, it lowers the thrust
    itself for a moment, as a trial, which costs a vehicle in the air a few centimetres.
    """

    def __init__(self, idle: Array) -> None:
        self._idle = idle
        self._stalled = Hysteresis(TOUCHDOWN.stall_time)
        self._pressing = Hysteresis(TOUCHDOWN.rolling_time)
        self._pulse = Hysteresis(LAND_DETECTOR.proof_time)
        self._resting = Hysteresis(TOUCHDOWN.trial_wait)
        self._trial_lift: float | None = None  # weights, during a trial
        self._has_cut = self._needs_pulse = self._has_touched = False

    @property
    def pressure(self) -> float:
        return min(TOUCHDOWN.pressing * self._pressing.held, TOUCHDOWN.most_pressure)

    @property
    def is_under_way(self) -> bool:
        return self._has_cut or self._pressing.held > 0

    def step(
        self,
        now: float,
        state: Sequence[float],
        detector: LandDetector,
        hover: Hover,
        lift: float,
        sink: float,
        is_at_ground: bool = False,
    ) -> Array | None:
        """The thrusts to give in place of a plan's, if any.

        `lift` is the rotors' thrust in weights, and `sink` the speed that was last asked for, m/s.
        It `is_at_ground` where it is as low as the ground is said to be.
        """
        stage, climb = detector.stage, state[CLIMB]
        descends = sink > 0 and detector.is_near and not detector.freeze.is_frozen
        # A gust can hide the contact, and one that stood there before has felt none.
        stalled = self._stalled.update(now, descends and climb > -sink / 2)
        has_stopped = stalled or (descends and detector.freeze.stopped_short)
        gives_way = climb < -LAND_DETECTOR.rest_speed
        presses = (stage >= Stage.CONTACT or has_stopped) and not gives_way
        has_pressed = self._pressing.update(now, presses)
        rolls = has_pressed and detector.freeze.stopped_short and _would_roll(state)

        if stage is Stage.AIRBORNE:
            self._has_cut = False
        elif not self._has_cut and (stage >= Stage.UNLOADED or rolls):
            self._has_cut = True
            spare = lift - float(hover.lift @ self._idle)
            self._needs_pulse = spare < TOUCHDOWN.pulse * LAND_DETECTOR.proof_drop
            self._pulse.reset()

        self._has_touched |= stage >= Stage.CONTACT
        may_stand = (self._has_touched or is_at_ground) and detector.is_near
        # A frozen height would not show it giving way.
        rests = abs(climb) < LAND_DETECTOR.rest_speed and not detector.freeze.is_frozen
        self._time_trial(now, may_stand and rests and not self._has_cut, lift)
        if not self._has_cut:
            return None if self._trial_lift is None else self._thrusts(hover, self._trial_lift)
        if self._needs_pulse and not self._pulse.update(now, True):
            # With too little thrust to let go of, it must first sit through some more.
            pulse = TOUCHDOWN.pulse * LAND_DETECTOR.proof_drop
            return self._thrusts(hover, float(hover.lift @ self._idle) + pulse)
        return self._idle

    def _time_trial(self, now: float, rests: bool, lift: float) -> None:
        if not self._resting.update(now, rests):
            self._trial_lift = None
        elif self._trial_lift is None:
            self._trial_lift = min(lift, 1.0) - TOUCHDOWN.trial_drop
        elif self._resting.held > TOUCHDOWN.trial_wait + TOUCHDOWN.trial_time:
            self._resting.reset()

    def _thrusts(self, hover: Hover, lift: float) -> Array:
        """Those between idle and the trim that give this `lift`, in weights."""
        level = np.maximum(hover.trim.thrusts - self._idle, 0.0)
        wanted = max(lift - float(hover.lift @ self._idle), 0.0)
        return self._idle + level * min(wanted / max(float(hover.lift @ level), 1e-9), 1.0)


def _would_roll(state: Sequence[float]) -> bool:
    spins = abs(state[YAW_RATE]) > TOUCHDOWN.rolling_spin
    return spins or math.hypot(*state[RATES][:2]) > TOUCHDOWN.rolling_rate
