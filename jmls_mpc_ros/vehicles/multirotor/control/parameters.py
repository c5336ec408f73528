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
    calibration_step: float = 0.04  # of a gain, or 1/s; each costs a new linearisation
    # The least and the most of each. Shaking gyros make the filter find far too light a body.
    calibration_bounds: tuple[tuple[float, ...], ...] = ((0.7,) * 3 + (0, 0), (1.4,) * 3 + (2.5, 3))
    analysis_time: float = 0.002  # s; several times what a worn model takes to work out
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


class RoomParameters(NamedTuple):
    """Of `recovery_room`."""

    extra_load: float = 0.1  # of the weight, as in `check`
    duration: float = 2.0  # s; a recovery that is going to succeed has turned back by then
    share_of_way: float = 0.99  # to a gap's middle, at most; a QP needs more than a single point


class FallParameters(NamedTuple):
    """Of `FlightBarriers`, for a vehicle with too little thrust to brake."""

    # s; the longest time constant of a barrier. It would tumble if it fought for a slower approach.
    decay_time: float = 0.2


class IterationParameters(NamedTuple):
    """Of the real-time iteration."""

    # A and B are renewed when a plan has moved by this from where they were taken: in rad, in rad
    # over a step, or in weights. They are then wrong by about this share, and c is still exact.
    max_move: float = 0.1
    max_tilt: float = 0.9  # rad; half as much again as the default limit, so no plan has it
    modes_at_once: int = 3  # linearised between looks at the clock, which takes about 0.1 ms
    first_iterations: int = 3  # for a mode that is newly believed, whose last plan is far off
    resting_iterations: int = 8  # at start-up, for the plan of a failure from a hover to settle


class StateWeights(NamedTuple):
    """Of the square of each part of a spinning vehicle's state."""

    side: float  # 1/m^2
    height: float  # 1/m^2
    tilt: float  # 1/rad^2
    side_speed: float  # s^2/m^2
    climb: float  # s^2/m^2
    rate: float  # s^2/rad^2, in roll and pitch


class SpinParameters(NamedTuple):
    """Of the cost of a mode that spins. They were tuned on random quadrotors."""

    stage: StateWeights = StateWeights(60, 30, 4.6, 2.3, 9, 0.25)  # at each step
    last: StateWeights = StateWeights(300, 150, 11.5, 3.5, 13.5, 1.2)  # and at the last
    look_ahead: float = 0.17  # s; the last position is taken this much later, at its velocity
    input: float = 2.0  # of a command's square, in hover thrusts; the rest are scaled to R by it
    damping: float = 0.88  # the share of that weight which is on the change from the last plan
    max_pull: float = 14.0  # rad/s of spin that count; more would trade its place for the rest
    max_wobble: float = 0.16  # rad, at which it stops slowing a spin; it must be able to land so
    excess_spin: float = 1.5  # s^2/rad^2, on the yaw rate's excess over:
    share_of_limit: float = 0.93  # of `spin_limit`, so that the excess stays under that
    max_excess: float = 3.0  # rad/s of that excess which count; a runaway spin is not worth more
    steepest_wobble: float = 0.9  # rad, at which none counts; under 2/3 of the thrust is lift
    # rad/s over which a level mode takes these on: from a brisk turn, to where a wobble bears much.
    blend: tuple[float, float] = (3.0, 8.0)


class TargetParameters(NamedTuple):
    """Of `FlightTargets`."""

    # rad. A larger error would trade position for yaw, which is weak and not a matter of safety.
    max_yaw_error: float = 0.5
    max_yaw_pull: float = 1.0  # rad/s of error in the yaw rate; more would trade position for it
    max_yaw_pull_when_lost: float = 0.5  # rad/s; the same, without the authority to mend it
    braking_time: float = 0.5  # s in which the trim would stop a spin, if it had the authority
    steady_yaw: float = 0.05  # rad/s^2; under it, one target serves for the whole horizon


DAMAGE = DamageParameters()
EXCITATION = ExcitationParameters()
ITERATION = IterationParameters()
SPIN = SpinParameters()
POLICY = PolicyParameters()
ROOM = RoomParameters()
FALL = FallParameters()
TARGETS = TargetParameters()
