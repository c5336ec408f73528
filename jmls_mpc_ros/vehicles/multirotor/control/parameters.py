"""The thresholds of the multirotor's controller, in one table for each mechanism.

A line that does not derive its value has one that was found by tuning on simulated flights, and
says what it guards against. The keys under `controller` in a scenario give the rest.
"""

from typing import NamedTuple


class DamageParameters(NamedTuple):
    """Of `DamageMonitor`. Each share is of a rotor's commanded thrust."""

    # Each has its own model, so there are few. What is left over acts as a disturbance.
    shares: tuple[float, ...] = (0.0, 0.3, 0.5, 0.7, 1.0)
    hysteresis: float = 0.08  # by which another share must be nearer, so that noise changes none
    failed_share: float = 0.5  # under it a rotor has failed, as in the fault decision
    confirmation_time: float = 0.5  # s of belief, with no health given; a brief one may be wrong


class ExcitationParameters(NamedTuple):
    """Of `ExcitationSchedule`. Thrusts are in a rotor's hover thrust."""

    idle_thrust: float = 0.15  # under it, a rotor's loss would not show
    pulse_thrust: float = 0.4  # enough to show above the noise
    pulse_time: float = 0.08  # s; brief, as the vehicle twitches if that rotor is dead
    pulse_period: float = 1.5  # s; bounds how long an idle rotor's loss stays hidden
    dither_thrust: float = 0.4  # the amplitude; enough to show in a rotor that gives a third
    dither_time: float = 1.6  # s; time for the health to settle
    dither_wait: float = 0.5  # s of steady health first, so that it does not dither through a fade
    dither_period: float = 8.0  # s; seldom, as it costs authority in yaw
    min_cycles: int = 2  # in one dither, however slow the motors; that is 1.25 Hz
    max_cycles: int = 4  # in one dither, which is 2.5 Hz
    lags_per_cycle: float = 6.0  # the motors' time constants; they could not follow a quicker one
    min_dither_height: float = 1.0  # m above the ground; a twitch any lower might touch it


class PolicyParameters(NamedTuple):
    """Of `Policies`. Each room takes solves at start-up, so there are few."""

    rooms: tuple[float, ...] = (1, 1.5, 2.4, 4)  # times `standoff_limit`; each about 1.6 the last
    cramped_rooms: tuple[float, ...] = (0.4, 0.6, 0.8)  # the same, for a gap between obstacles
    ample_room: float = 1e3  # m, with no `standoff_limit`; so far that no wall bears on a plan


class FallParameters(NamedTuple):
    """Of `FlightProblem`, for a vehicle with too little thrust to brake."""

    speed_limit: float = 50.0  # m/s; as good as none, but the solver's rows must stay finite
    # s; the longest time constant of a barrier. It would tumble if it fought for a slower approach.
    decay_time: float = 0.2


class IterationParameters(NamedTuple):
    """x"""
    max_move: float = 0.1
    first: int = 3
    usual: int = 1
    search: int = 1
    walls: int = 1


class SpinParameters(NamedTuple):
    """x"""
    side: float = 60
    height: float = 30
    side_speed: float = 2.3
    climb: float = 9
    tilt: float = 4.6
    rate: float = 0.077
    spin: float = 0.03
    excess_spin: float = 1.5
    share_of_limit: float = 0.93
    last_position: float = 5
    ahead: float = 0.17
    last_speed: float = 1.5
    last_climb: float = 1.5
    last_tilt: float = 2.5
    last_rate: float = 4
    last_spin: float = 1
    damping: float = 0.77
    side_clip: float = 1.0
    height_clip: float = 0.3
    decay_time: float = 0.2
    begins: float = 3
    whole: float = 8


class TargetParameters(NamedTuple):
    """Of `FlightTargets`."""

    # rad. A larger error would trade position for yaw, which is weak and not a matter of safety.
    max_yaw_error: float = 0.5
    max_yaw_pull: float = 1.0  # rad/s of error in the yaw rate; more would trade position for it
    max_yaw_pull_when_lost: float = 0.5  # rad/s; the same, without the authority to mend it
    braking_time: float = 0.5  # s in which the trim would stop a spin, if it had the authority
    nearly_idle: float = 0.3  # of the mean thrust; a pull in yaw would stop such a rotor
    steady_yaw: float = 0.05  # rad/s^2; under it, one target serves for the whole horizon


DAMAGE = DamageParameters()
EXCITATION = ExcitationParameters()
ITERATION = IterationParameters()
SPIN = SpinParameters()
SLOW = SpinParameters()
POLICY = PolicyParameters()
FALL = FallParameters()
TARGETS = TargetParameters()
