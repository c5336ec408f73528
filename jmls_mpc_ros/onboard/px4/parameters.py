"""The thresholds of flying through PX4."""

from typing import NamedTuple


class Px4Parameters(NamedTuple):
    """One threshold a line, with its unit and its reason."""

    # The flight loop's pace.
    tick: float = 0.02  # s between heartbeats and pulses; a twelfth of the watchdog's patience
    slow_tick: float = 0.2  # s between notices to the controller; new walls cost it a millisecond
    review_period: float = 1.0  # s between looks at what is missing; as often as /diagnostics
    longest_quiet: float = 0.03  # s that chores wait for a step; 1.5 periods of the usual 50 Hz
    chore_lead: float = 0.25  # of its period that a chore may be early, to come just after a step

    # Stalls.
    # s beyond `timeout` that a stall is ridden out. The sum, 0.24, is under any COM_OF_LOSS_T
    # that the manual allows, so that we choose the mode before PX4's failsafe does.
    stall_allowance: float = 0.14
    report_timeout: float = 2.5  # s; PX4 repeats its land detector at 1 Hz, and the rest at 2 Hz
    odometry_gap: float = 0.05  # s that is reported; PX4 sends about 100 a second
    off_pace: float = 0.2  # share by which PX4's time may differ from that of separate nodes

    # The hand-over.
    request_period: float = 0.1  # s between requests, as the link may lose one
    engage_time: float = 1.0  # s for PX4 to enter Offboard; nine requests
    leave_time: float = 0.5  # s of asking for a safe mode; a later request could undo the pilot's
    heartbeat_lingers: float = 5.0  # s; well over COM_OF_LOSS_T, for which PX4 accepts Offboard
    rest_time: float = 0.6  # s with the motors stopped; anything in the air would reach 5 m/s
    longest_last_landing: float = 55.0  # s at shutdown; launch kills a node after 60

    # The watchdog.
    watchdog_requests: int = 5  # one each `request_period`, so for as long as `leave_time`
    requests_before_land: int = 2  # it reads no answers, so it then takes the mode as refused
    longest_start: float = 60.0  # s to join DDS, on a slow computer that starts all else too
    longest_hand_back: float = 5.0  # s; ten times what its requests take
    longest_clean_up: float = 1.0  # s to leave DDS; if that is cut short, peers only notice later

    # PX4's clock.
    delay_window: int = 80_000_000  # ns of receiving in which one message had no delay; 8 of them
    longest_counted_silence: int = 20_000_000  # ns; so messages that were held up keep their age
    clock_jump: int = 100_000_000  # ns that a stamp is ahead of its arrival; far above the jitter
    longest_pause: int = 60_000_000  # ns of a simulator's pause that are left out; under `timeout`
    speed_span: int = 400_000_000  # ns over which its speed is taken; long beside the jitter
    speed_spans: int = 5  # whose median is the speed, so that two may have a stall
    real_time_tolerance: float = 0.04  # a speed this near 1 is the link's jitter

    # Resets of PX4's estimate, and the ground.
    marked_after_reset: int = 2  # samples that are marked as a jump, in case one is lost
    longest_reset_gap: float = 0.5  # s; over more, a manoeuvre can pass for a jump of 0.2 m
    least_turn: float = 0.01  # rad; the gyro's noise alone gives less, in a reset of the position
    largest_turn: float = 0.3  # rad; past this, EKF2 turns its velocity too unless it knows north
    ground_tolerance: float = 0.5  # m above the expected ground, from where a landing is slow


PX4 = Px4Parameters()
