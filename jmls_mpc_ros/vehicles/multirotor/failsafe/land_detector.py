"""Whether a multirotor is on the ground. The filter, the supervisor and the PX4 bridge ask this.

A descent that stops proves nothing, as an updraught or a barrier stops it too. But the air pushes
the same whatever the motors do, and the ground takes up all that they let go. So the stages are
ever stronger evidence, and the last is to sit still through a fall of the thrust.
"""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass

from jmls_mpc_ros.core.hysteresis import Hysteresis
from jmls_mpc_ros.vehicles.multirotor.failsafe.height_freeze import HeightFreeze
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import (
    LAND_DETECTOR,
    MARGINS,
    LandDetectorParameters,
)
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import (
    CLIMB,
    HEIGHT,
    RATES,
    VELOCITY,
    uprightness,
)


class Stage(enum.IntEnum):
    """How sure the ground is. It rises while the vehicle rests, and drops once that moves."""

    AIRBORNE = 0
    CONTACT = 1  # near the ground, something other than its rotors has brought it to rest
    UNLOADED = 2  # its thrust has fallen, and it has not; or a blow has ended a fall
    LANDED = 3  # it has then stayed still, on less thrust than it had


@dataclass
class _Rest:
    """The evidence since the vehicle came to rest near the ground."""

    height: float  # m, where it did
    peak_lift: float  # weights
    crashed: bool  # a blow ended a fall, so it may bounce and tumble
    peak_tilt: float = 0.0  # rad
    missing_fall: float = 0.0  # m/s that the drop of its thrust would have gained in the air
    proof_time: float = 0.0  # s for which it has been seen still, on less thrust
    creep: float = 0.0  # m that it has moved during the proof


class LandDetector:
    """Gives the `stage` of contact with the ground, and whether it is falling or has overturned.

    Contact is felt by `support`, the climb in m/s that the rotors and the air did not give of late:

        d(support)/dt = dv/dt - g (lift + force - 1) + (drag / m) v - support / support_time

    Here v is the climb, `lift` the rotors' upward thrust, and `force` any other steady push upward,
    both in weights. A caller that has no estimate of that force leaves it to be learnt here.
    """

    def __init__(
        self, airframe: Airframe, parameters: LandDetectorParameters = LAND_DETECTOR
    ) -> None:
        self._parameters = parameters
        self._gravity = airframe.gravity
        self._drag = airframe.drag / airframe.mass  # 1/s
        self._arm = max(math.hypot(x, y) for x, y, _ in airframe.positions.tolist())  # m
        self._light = Hysteresis(parameters.light_time)
        self._fall, self._overturn = _Fall(parameters), _Overturn(parameters)
        self._climb_deviation = 0.0
        self.freeze = HeightFreeze()
        self.reset()

    def reset(self) -> None:
        """Forget the evidence so far."""
        self._time: float | None = None
        self._climb = self._learnt_force = self.support = 0.0
        self.is_near = self.is_tipped = self.is_overturned = False
        self.is_falling = self.is_in_free_fall = False
        self._overturn.reset()
        self.forget_rest()

    def skip_gap(self) -> None:
        """Estimates are missing. What was seen still counts, if the next finds it where it was."""
        self._time, self.support = None, 0.0

    def forget_rest(self) -> None:
        """The ground must be shown anew."""
        self.stage = Stage.AIRBORNE
        self._rest: _Rest | None = None
        self._light.reset()

    def is_near_at(self, height: float, ground: float) -> bool:
        """Whether it is just above `ground`, or anywhere below. Only there is contact felt for."""
        return height < ground + self._parameters.near_ground

    @property
    def lacks_support(self) -> bool:
        """It sinks more than its thrust explains, as after a failure, and never on the ground."""
        return self.support < -self._least_support

    @property
    def _least_support(self) -> float:
        limits = self._parameters
        return max(limits.contact_support, limits.deviations * self._climb_deviation)

    def update(
        self,
        now: float,
        state: Sequence[float],
        ground: float,
        lift: float,
        force: float | None = None,
        climb_deviation: float = 0.0,
    ) -> None:
        """`state` begins with the rigid body's 12 values, and `ground` is its height at rest, m.

        `climb_deviation` is the standard deviation of its climb in m/s, if that is known.
        """
        limits, height, climb = self._parameters, state[HEIGHT], state[CLIMB]
        dt, gained = (0.0, 0.0) if self._time is None else (now - self._time, climb - self._climb)
        self._time, self._climb = now, climb
        self.is_near = self.is_near_at(height, ground)
        self._climb_deviation = climb_deviation
        self.freeze.update(dt, height, climb)
        if ground > -math.inf:  # or else there is none to feel for
            self._update_support(dt, gained, climb, lift, force)

        upright = uprightness(state)
        self.is_tipped = upright < math.cos(limits.overturned_tilt)
        self.is_overturned = self._overturn.update(now, state, upright, self.is_near)
        acceleration = self._fall.update(now, height, climb)
        self.is_falling = acceleration > 0
        self.is_in_free_fall = acceleration > limits.free_fall * self._gravity

        if not self.is_near or self.freeze.is_frozen or self._has_left_rest(height, climb, lift):
            if self._rest is not None:
                self.forget_rest()
        elif not self.freeze.silence and (rest := self._rest_at(now, height, climb, lift)):
            rest.peak_tilt = max(rest.peak_tilt, math.acos(upright))
            self.stage = max(self.stage, self._evidence(rest, now, dt, gained, lift))
            if self.stage >= Stage.UNLOADED and self._is_proven(rest, dt, lift):
                self.stage = Stage.LANDED

    def _update_support(
        self, dt: float, gained: float, climb: float, lift: float, force: float | None
    ) -> None:
        limits = self._parameters
        upward = lift + (self._learnt_force if force is None else force)
        unexplained = gained - (self._gravity * (upward - 1) - self._drag * climb) * dt
        self.support = self.support * math.exp(-dt / limits.support_time) + unexplained
        if force is None:
            self._learnt_force += unexplained / (self._gravity * max(limits.force_time, dt))

    def _rest_at(self, now: float, height: float, climb: float, lift: float) -> _Rest | None:
        """A rest begins when the climb is slow, or when a blow ends a fall."""
        limits = self._parameters
        if self._rest is None:
            just_fell = not self.is_falling and now - self._fall.last_time < limits.support_time
            crashed = just_fell and self.support > limits.crash_support
            if crashed or abs(climb) < limits.rest_speed:
                self._rest = _Rest(height, lift, crashed)
        return self._rest

    def _has_left_rest(self, height: float, climb: float, lift: float) -> bool:
        """One that stands tilted on a foot drops by arm x tilt, at up to sqrt(g arm tilt)."""
        limits, rest = self._parameters, self._rest
        if rest is None:
            return False
        if rest.crashed:
            return self.is_falling
        if lift > limits.take_off_thrust and climb > limits.take_off_climb:
            return True
        drop = self._arm * rest.peak_tilt
        rocking = min(math.sqrt(self._gravity * drop), limits.most_rocking_speed)
        too_fast = abs(climb) > max(rocking, limits.least_rocking_speed)
        return too_fast or abs(height - rest.height) > limits.settling_height + drop

    def _evidence(self, rest: _Rest, now: float, dt: float, gained: float, lift: float) -> Stage:
        limits = self._parameters
        rest.peak_lift = max(rest.peak_lift, lift)
        # Thrust beyond the weight was only braking, and is let go in the air too.
        drop = min(rest.peak_lift, 1.0) - lift
        missing_fall = rest.missing_fall + drop * self._gravity * dt + gained
        gives_way = self._climb < -limits.rest_speed
        rest.missing_fall = missing_fall if drop > limits.proof_drop and not gives_way else 0.0

        is_borne = drop > limits.thrust_drop and rest.missing_fall > limits.missing_fall
        is_light = self._light.update(now, lift < limits.light_thrust)
        if rest.crashed or is_borne or is_light:
            return Stage.UNLOADED
        return Stage.CONTACT if self.support > self._least_support else Stage.AIRBORNE

    def _is_proven(self, rest: _Rest, dt: float, lift: float) -> bool:
        limits = self._parameters
        rest.creep = rest.creep + self._climb * dt if rest.proof_time else 0.0
        if abs(self._climb) >= limits.least_rocking_speed or abs(rest.creep) >= limits.proof_creep:
            rest.proof_time = 0.0
        elif rest.crashed or rest.peak_lift - lift > limits.proof_drop:
            rest.proof_time += min(dt, MARGINS.longest_gap)
        return rest.proof_time > limits.proof_time


class _Fall:
    """A sink of over `fall_speed` that the height bears out, timed from half of that speed."""

    def __init__(self, parameters: LandDetectorParameters) -> None:
        self._parameters = parameters
        self._start: tuple[float, float] | None = None  # its time and height
        self.last_time = -math.inf  # at which it was falling

    def update(self, now: float, height: float, climb: float) -> float:
        """The fall's mean acceleration in m/s^2, or 0 if it is not falling."""
        limits = self._parameters
        start_speed = limits.fall_speed / 2
        if climb > -start_speed or self._start is None:
            self._start = (now, height)
            return 0.0
        lasted, dropped = now - self._start[0], self._start[1] - height
        borne_out = lasted > 0 and dropped > max(limits.fall_height, start_speed * lasted)
        if climb > -limits.fall_speed or not borne_out:
            return 0.0
        self.last_time = now
        return (-climb - start_speed) / lasted


class _Overturn:
    """Whether it has kept an attitude, for longer than anything in the air could."""

    def __init__(self, parameters: LandDetectorParameters) -> None:
        self._parameters = parameters
        self._lying = Hysteresis(parameters.overturned_time)
        self._thrashing = Hysteresis(parameters.thrashing_time)
        self._inverted = Hysteresis(parameters.inverted_time)
        self._leaning = Hysteresis(parameters.leaning_time)
        self.reset()

    def reset(self) -> None:
        self._height: float | None = None  # that it has kept, while it is tilted
        for timer in (self._lying, self._thrashing, self._inverted, self._leaning):
            timer.reset()

    def update(self, now: float, state: Sequence[float], upright: float, near: bool) -> bool:
        """`upright` is the cosine of the tilt."""
        limits = self._parameters
        if upright > math.cos(limits.leaning_tilt):
            if self._height is not None:
                self.reset()
            return False
        tipped = upright < math.cos(limits.overturned_tilt)
        slow = math.hypot(*state[VELOCITY]) <= limits.overturned_speed
        still = slow and math.hypot(*state[RATES][:2]) <= limits.overturned_rate
        kept = self._height
        keeps_height = kept is not None and abs(state[HEIGHT] - kept) <= limits.thrashing_height
        self._height = kept if keeps_height else state[HEIGHT]
        postures = (
            self._lying.update(now, tipped and still),
            self._thrashing.update(now, tipped and keeps_height),
            self._inverted.update(now, upright < 0),
            self._leaning.update(now, near and still),
        )
        return any(postures)
