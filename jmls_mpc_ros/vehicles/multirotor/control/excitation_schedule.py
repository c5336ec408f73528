"""When a rotor's command is varied, to show its health."""

import math

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.vehicles.multirotor.control.damage import Damage
from jmls_mpc_ros.vehicles.multirotor.control.excitation import NO_EXCITATION, Excitation
from jmls_mpc_ros.vehicles.multirotor.control.parameters import EXCITATION
from jmls_mpc_ros.vehicles.multirotor.failsafe.directive import Directive
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT


class ExcitationSchedule:
    """Times the pulses from the failure, and the dither from that and from a share's last change.

    The dither is a sine of as many cycles as motors with the time constant `motor_lag` can follow.
    """

    def __init__(self, motor_lag: float) -> None:
        cycles = EXCITATION.dither_time // max(EXCITATION.lags_per_cycle * motor_lag, 1e-3)
        self._cycles = min(max(cycles, EXCITATION.min_cycles), EXCITATION.max_cycles)
        self._damage: Damage | None = None
        self.reset()

    def reset(self) -> None:
        self._sound_at = math.inf  # the last step with no failure
        self._changed_at = -math.inf  # when a share last changed, if a rotor is partly worn

    def due(self, now: float, state: Array, damage: Damage, directive: Directive) -> Excitation:
        if damage is not self._damage:
            self._damage = damage
            is_worn = any(0 < share < 1 for share in damage.effectiveness.shares)
            self._changed_at = now if is_worn else -math.inf
        flying = directive.phase is Phase.FLYING
        since_change = now - self._changed_at if flying else math.inf

        pulse, since_failure = 0.0, math.inf
        if damage.failure.name:
            self._sound_at = min(self._sound_at, now)
            since_failure = now - self._sound_at
            pulse = _pulse(since_failure) if flying else 0.0
        else:
            self._sound_at = now
            if since_change == math.inf:
                return NO_EXCITATION

        ground = directive.ground
        aloft = ground is None or state[HEIGHT] > ground + EXCITATION.min_dither_height
        if not aloft or directive.lacks_lift or directive.cannot_brake:
            return Excitation(pulse, 0.0)
        return Excitation(pulse, self._dither(since_failure, since_change))

    def _dither(self, since_failure: float, since_change: float) -> float:
        """Each time is infinite if there was no such event."""
        length = EXCITATION.dither_time
        steady_for = min(since_change, since_failure - length) - EXCITATION.dither_wait
        is_steady = steady_for >= 0 and since_change < math.inf
        time = steady_for % EXCITATION.dither_period if is_steady else since_failure
        if time >= length:
            return 0.0
        return EXCITATION.dither_thrust * math.sin(math.tau * self._cycles * time / length)


def _pulse(since_failure: float) -> float:
    """It ends each period."""
    period = EXCITATION.pulse_period
    is_due = since_failure % period > period - EXCITATION.pulse_time - 1e-9
    return EXCITATION.pulse_thrust if is_due else 0.0
