"""When a rotor's command is varied, to show its health."""

import math

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.vehicles.multirotor.control.damage import Damage
from jmls_mpc_ros.vehicles.multirotor.control.drift_watch import DriftWatch
from jmls_mpc_ros.vehicles.multirotor.control.excitation import (
    ADRIFT,
    NO_EXCITATION,
    Excitation,
    due_dither,
    due_pulse,
)
from jmls_mpc_ros.vehicles.multirotor.failsafe.directive import Directive
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT, YAW_RATE

_SWING_HEIGHT = 1.0  # m above the ground, under which no command is swung to test a rotor


class ExcitationSchedule:
    """Times the excitation from the failure, and from the last change of a rotor's share."""

    def __init__(self, motor_lag: float) -> None:
        self._motor_lag = motor_lag
        self._drift = DriftWatch()
        self._damage: Damage | None = None
        self.reset()

    def reset(self) -> None:
        self._drift.reset()
        self._sound_at = math.inf  # the last step with no failure
        self._changed_at = -math.inf  # when a share last changed, if a rotor is partly worn

    def due(self, now: float, state: Array, damage: Damage, directive: Directive) -> Excitation:
        if damage is not self._damage:
            self._damage = damage
            is_worn = any(0 < share < 1 for share in damage.effectiveness.shares)
            self._changed_at = now if is_worn else -math.inf
        failed = bool(damage.failure.name)
        adrift = not failed and self._drift.is_adrift(now, state.item(YAW_RATE))
        if not failed or self._sound_at > now:
            self._sound_at = now
        flying = directive.phase is Phase.FLYING
        since_change = now - self._changed_at if flying else math.inf
        if not failed and since_change == math.inf:
            return ADRIFT if adrift else NO_EXCITATION
        since_failure = now - self._sound_at if failed else math.inf
        pulse = due_pulse(since_failure) if failed and flying else 0.0
        aloft = directive.ground is None or state[HEIGHT] > directive.ground + _SWING_HEIGHT
        if not aloft or directive.lacks_lift or directive.cannot_brake:
            return Excitation(pulse, 0.0, adrift)
        return Excitation(pulse, due_dither(since_failure, since_change, self._motor_lag), adrift)
