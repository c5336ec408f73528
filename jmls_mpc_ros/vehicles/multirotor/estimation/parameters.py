"""Every threshold of the multirotor's estimator, in one table for each mechanism.

A value that its line does not derive was set by judgement and by tuning on simulated flights. The
line says what it guards against. Health is the share of its commanded thrust that a rotor gives.
"Deviations" are standard deviations. The keys under `estimator` in a scenario give the rest.
"""

import math
from typing import NamedTuple

# The filter


class TrackerParameters(NamedTuple):
    """Of `MultirotorTracker`."""

    max_step: float = 0.25  # s between samples; the model cannot bridge a longer gap
    calm_probability: float = 0.1  # of any event; under it, the flight counts as quiet
    still_changing: float = 0.3  # probability, after a confirmed change; a fade goes on
    presumed_deviation: float = 0.05  # of a health that the initial belief gives; nearly sure
    ignored_variance: float = 1e8  # in its unit squared; so large that the value has no weight
    divergence: float = 1e50  # the state's norm at which the filter restarts, before it overflows
    idle_tolerance: float = 1e-6  # N; the rounding of a mean of idle commands
    advice_time: float = 2.0  # s of quiet flight before advice; the early errors are over by then
    advice_health: float = 0.85  # the least, in that time; a weak rotor passes for an offset


class PredictionParameters(NamedTuple):
    """Of `Prediction`, for the part of the process noise that varies. C reads them in order."""

    spent_health: float = 0.1  # a rotor with less is switched off, and hardly turns or drifts
    wear_gain: float = 4.0  # per unit of lost health; the drift is at its full rate from 0.75 down
    yaw_drag: float = 0.5  # 1/s; an unknown drag is taken to be the model error's share of this
    stamp_error: float = 0.002  # s; in a spin, a stamp's error is one of yaw
    spin_error_time: float = 1.0  # s in which the torque may take up an error of the spin's torque
    standing_time: float = 0.2  # s after which an angular acceleration is no longer new


class Deviations(NamedTuple):
    """Of the states that are learnt."""

    acceleration: float  # m/s^2, of the force
    angular_acceleration: float  # rad/s^2, of the torque
    delay: float  # s
    offset: float  # m
    lift_gain: float
    turning_gain: float
    momentum_gain: float
    drag_rate: float  # 1/s
    health: float


class HypothesesParameters(NamedTuple):
    """Of `Hypotheses`. Angular values are scaled by `Airframe.angular_scale`."""

    # At the start: about what a scenario that was written by hand gets wrong.
    initial: Deviations = Deviations(1.0, 1.0, 0.03, 0.015, 0.07, 0.2, 0.5, 0.25, 0.03)
    # Per root s in quiet flight: slow, so that a failure is not learnt away. The scenario's
    # `force_drift` and `torque_drift` give the first two.
    quiet_drift: Deviations = Deviations(0.0, 0.0, 0.003, 1e-4, 0.003, 0.005, 0.005, 0.01, 0.005)
    # Per root s while the load shifts: quick enough to take up a payload within `shift_time`.
    shift_drift: Deviations = Deviations(3.0, 0.5, 0.03, 0.03, 0.02, 0.05, 0.05, 0.01, 0.05)
    max_lift_gain: float = 1.2  # or its inverse; what the model leaves out could drive it anywhere
    max_turning_gain: float = 2.0  # or its inverse; likewise
    max_momentum_gain: float = 2.5  # the most published over the guess, with room for noise
    brisk_acceleration: float = 1.5  # rad/s^2; a lesser change teaches nothing of the inertia
    brisk_deviations: float = 1.5  # of the gyros, gained in a period; the same at default noise

    noise_step: float = 0.02  # s over which acceleration noises are stated: the default period
    pose_drift: float = 0.005  # m and rad per root s; a filtered pose drifts from its integral
    unknown_acceleration: float = 20.0  # m/s^2, while no command is known: about 2 g
    unknown_angular_acceleration: float = 100.0  # rad/s^2, likewise: the gyros then lead
    # Only yaw tells the two rotors of an arm apart. They turn the vehicle far less in yaw than in
    # roll, and so does their unevenness.
    coaxial_yaw_share: float = 0.3  # of the noise and the drift in yaw

    suspect_mean: float = 0.05  # the prior of a changing rotor's health; most failures leave none
    suspect_deviation: float = 0.3  # of that prior, so that a partial loss fits too
    suspect_drift: float = 0.45  # health per root s; follows a rotor that spins down
    worn_drift: float = 0.1  # health per root s; a rotor that has weakened may weaken further
    failing_drift: float = 0.2  # the same, of one that has just failed and may lose the rest

    knock_acceleration: float = 4.0  # m/s^2; the deviation of a knock
    knock_angular_acceleration: float = 20.0  # rad/s^2; likewise
    knock_rate: float = 2e-3  # 1/s; the prior rate of knocks
    knock_time: float = 0.05  # s; a knock's mean length
    shift_rate: float = 5e-4  # 1/s; the prior rate of changes of load
    shift_time: float = 0.33  # s; their mean length
    initial_shift: float = 0.3  # probability of a shift, where one may have gone unseen
    knock_to_suspect: float = 0.05  # 1/s; what seemed a knock goes on, and is a rotor
    knock_to_shift: float = 0.5  # 1/s; or is a load
    suspect_to_quiet: float = 1.0  # 1/s; what seemed a rotor was a knock, and is over
    suspect_to_twin: float = 0.15  # 1/s; it is the arm's other rotor, and a knock in yaw misled
    to_glr_suspect: float = 3.0  # 1/s; it is the GLR detector's suspect, which a knock had hidden
    max_leaving: float = 0.9  # probability of leaving a hypothesis in a step; keeps rows stochastic

    early_model_error: float = 0.8  # added to `model_error` at first, until the delay is learnt
    early_error_time: float = 0.15  # s; the time constant with which that fades
    early_torque_drift: float = 3.0  # rad/s^2 per root s; unlearns a knock in the first moments
    early_drift_time: float = 0.22  # s; the time constant with which that fades
    early_time: float = 3.0  # s by which both have faded to nothing


class SensorNoiseParameters(NamedTuple):
    """Of `SensorNoise`."""

    quick_weight: float = 0.1  # of a sample, in the quick average; vibration can begin at once
    slow_weight: float = 0.02  # in the slow average, which spans 50 samples
    quick_margin: float = 1.5  # times the slow average: only what the quick has beyond it counts
    max_sample: float = 9.0  # times the variance in use; a glitch counts as three deviations
    # What is learnt of the vehicle under too small a noise stays wrong.
    initial_vibration: float = 0.1  # rad/s by which the gyros are at first taken to shake
    vibration_decay: float = 0.65  # the share of that variance that each sample leaves
    onset_samples: int = 5  # pairs; a knock or a glitch gives two at most, so a median ignores it
    onset_ratio: float = 3.0  # times the variance in use, which that median must pass


class InnovationGateParameters(NamedTuple):
    """Of `InnovationGate`."""

    deviations: float = 7.0  # of an innovation; Gaussian noise never gets so far
    max_acceleration: float = 2.0  # g; what the ground can do to a vehicle
    unknown_deviations: float = 3.0  # of the unknown accelerations, while no command is known
    stamp_error: float = 0.02  # s, at worst; in a spin, it is an error of yaw
    pose_glitch_samples: int = 2  # a pose that is out for more has jumped
    twist_glitch_samples: int = 1  # fewer, as a speed can jump in truth
    max_dead_reckoning: float = 0.5  # s for which the model stands in for a frozen group
    max_frozen_position: float = 2.0  # s for which a live velocity stands in for the position
    max_frozen_rates: float = 0.11  # s; a knock may hide in a longer freeze
    jolt_acceleration: float = 8.0  # m/s^2, of a hard jolt; a noisier velocity cannot show one
    jolt_threshold: float = 12.0  # squared deviations; chi-squared of 3 values passes it in 0.7%
    max_jolt_time: float = 0.07  # s; a push that lasts longer is a load, and is to be learnt
    jolt_recovery: float = 4.0  # s of quiet that make up for 1 s of jolt, so a push is not many


class DelayParameters(NamedTuple):
    """Of `DelayLine` and `DelaySearch`."""

    max_delay: float = 0.2  # s beyond `model.latency`; bounds the commands that are kept
    negligible_delay: float = 0.003  # s; not worth predicting over
    linear_range: float = 0.015  # s of negative delay that are left to the filter's slope
    window: float = 0.35  # s over which the search correlates; about a swing of the rocking
    max_lag: float = 0.12  # s that it tries; a longer one may be a whole swing out
    trouble_time: float = 0.2  # s over which the probability of an event is averaged
    early_trouble: float = 0.4  # that mean probability, at which a search begins
    # A failure is an event too, and may match some delay by chance.
    settling_time: float = 0.2  # s of quiet flight, after which a search needs:
    late_trouble: float = 0.9  # a mean probability that a failure is confirmed too soon to reach
    min_correlation: float = 0.85  # of the best lag; less may be chance
    min_improvement: float = 0.3  # of correlation, over the filter's own delay
    min_change: float = 0.025  # s; the filter's slope finds a nearer delay by itself


class LeakageParameters(NamedTuple):
    """Of `ParameterLeakage`."""

    period: float = 0.5  # s between pulls; each costs a linear solve
    settling_time: float = 3.0  # s in which a start or a change is measured, before any pull
    offset_slack: float = 0.005  # m from its anchor, beyond which the offset drags that along
    gain_slack: float = 0.1  # likewise, of a gain
    health_slack: float = 0.08  # likewise, of a health
    deviation: float = 2.0  # slacks, of one measurement a second; weak, so that evidence wins
    sound_health: float = 0.75  # a rotor with more has no anchor, so that a slow fade shows


class ReportParameters(NamedTuple):
    """Of `Reporter`."""

    force_slew: float = 3.0  # m/s^3; a velocity that lags looks like a force, not to be chased
    min_lift_gain: float = 0.5  # it is divided by, and a correction may take it past its limits
    motor_deviation: float = 0.01  # of `thrust_max`; nominal, as the motors are not estimated


class AdviceParameters(NamedTuple):
    """How far a key of the scenario must be off, to be worth a warning."""

    delay: float = 0.02  # s; one default period
    offset: float = 0.05  # of an arm; 2 cm can decide whether a small vehicle survives a failure
    mass_ratio: float = 1.15  # or its inverse; the suites fly 10% off with no harm
    absurd_mass_ratio: float = 3.0  # no flight could have it, so the filter is wrong
    inertia_ratio: float = 1.5  # or its inverse; the gains are learnt only roughly
    noise_ratio: float = 2.0  # of deviations; the filter copes with less by itself
    min_gain: float = 0.1  # a gain is divided by, so it is taken to be no less
    noise_samples: int = 100  # twice the span of the noise's slow average
    deviations: float = 3.0  # of the estimate, which an error must pass too


# The fault decision


class FaultDecisionParameters(NamedTuple):
    """Of `FaultDecision` and `RotorDiagnosis`."""

    half_health: float = 0.5  # a rotor that truly has less has failed, by definition
    failed_health: float = 0.45  # an estimate that says so: under half by more than its noise
    withdrawal: float = 0.2  # of the gap between two modes, past their middle; hysteresis
    sound_health: float = 0.9  # a suspect with more is harmless, and can linger for seconds
    anticipation: float = 0.25  # more of a change just seen, which may have begun late in its step
    anticipation_time: float = 0.03  # s for which a change is just seen: a sample or two
    tie_belief: float = 0.88  # in one of two tied suspects; acted on, yet under a detection's 0.9
    tie_samples: int = 1  # of a tie before one is backed; most ties end by themselves
    tie_reversal: float = 2.5  # times as likely as the backed suspect, to take its place
    tie_failed_health: float = 0.75  # a backed suspect with less is believed to have failed
    negligible_probability: float = 1e-5  # a suspect with less is not worth the time
    # A rotor that is believed lost has a steady command, so no more is learnt of it.
    unconfirmed_time: float = 0.5  # s after which the belief keeps it only if it reads as failed


class ConfirmationParameters(NamedTuple):
    """Of `FaultConfirmation`. A suspect's lead is the time for which it has been the likeliest."""

    min_change: float = 0.1  # of health; less is noise
    probability: float = 0.99  # that confirms a change
    lead: float = 0.15  # s that it must have lasted too; a single knock is over by then
    knock_lead: float = 0.1  # s of lead that a knock alone can give
    tie_time: float = 0.03  # s of a tie with another rotor, after which it needs:
    lead_after_tie: float = 0.23  # s; a knock in yaw can decide a tie wrongly, for a moment
    glr_lead: float = 0.115  # s that the GLR detector's backing is worth; a knock ends a lead
    # A rotor that has been throttled down meanwhile gives little more evidence.
    long_lead: float = 0.22  # s after which these two probabilities will do:
    long_lead_probability: float = 0.8  # of this suspect
    long_lead_share: float = 0.95  # of all suspects together
    # What is not yet learnt of the vehicle can pass for a rotor, with no calm to look back to.
    early_time: float = 0.45  # s of flight; a lead that begins sooner is long only after:
    early_long_lead: float = 1.0  # s
    max_spare_lift: float = 3.0  # deviations per s of lead; a push may turn it, yet cost no lift
    max_climb_innovation: float = 2.5  # deviations that one sample counts for, as it may be a jolt
    lift_time: float = 0.1  # s over which the climb's innovations are averaged
    max_delay_change: float = 0.015  # s from its mean; while the delay moves, the vehicle rocks
    delay_time: float = 0.2  # s over which that mean is taken
    fading_time: float = 1.0  # s after a confirmed change in which more of it need only be likely
    leap: float = 0.2  # of health; so much more at once may be a knock, and must last:
    leap_time: float = 0.09  # s; longer than a knock


class ConfirmedHealthParameters(NamedTuple):
    """Of `ConfirmedHealth`."""

    resolution: float = 0.015  # of health; a smaller change is noise, and is not reported
    steady_time: float = 0.065  # s that a change must last; a knock moves the estimate for less
    recovery_time: float = 0.25  # s that a failed rotor's gain must; it seldom recovers
    hold_time: float = 0.4  # s that a failure stands; a rotor is hard to measure while throttled
    measured_probability: float = 0.01  # a less likely suspect's health is only its prior
    # Noise can make a rotor that has just weakened read as failed.
    sure_shortfall: float = 0.008  # health times s: at once for a dead rotor, in 0.08 s at 0.35
    max_shortfall: float = 0.02  # health times s; so that the sum soon forgets
    spent_health: float = 0.125  # less reads as 0, and the rotor is switched off
    revived_health: float = 0.3  # what it must pass to come back, as its estimate then wanders
    revived_deviations: float = 2.0  # over `spent_health`, which it must pass too
    # A rotor that is switched off is never measured again.
    doubt_health: float = 0.25  # while it may have more, by one deviation, it reads as:
    doubted_health: float = 0.16  # enough to be still driven
    # The last of a rotor's thrust is hard to measure.
    run_down_health: float = 0.2  # one that stays under it reads as 0, after:
    run_down_time: float = 1.0  # s
    faded_run_down_time: float = 0.5  # s, at the end of a fade
    fading_health: float = 0.3  # a failed rotor that was seen with more is fading


# The GLR detector


class GlrParameters(NamedTuple):
    """Of `GlrDetector`. A test costs many updates, so it runs only around an event."""

    event_probability: float = 0.3  # of any event, by the filter, that starts the tests
    first_test: float = 0.11  # s after that; just in time for the filter's confirmation
    last_test: float = 0.6  # s after the event was last seen; its start is still in the window
    short_interval: float = 0.015  # s between tests while a decision is near: the next update
    long_interval: float = 0.095  # s between tests otherwise, to save time
    opinion_time: float = 0.15  # s for which a result stands; over `long_interval`
    min_samples: int = 10  # in the window; fewer cannot show a loss that has lasted
    max_spin: float = 8.0  # rad/s; beyond it, the turns of a step do not add up
    cleared_probability: float = 0.02  # of a loss; a rotor with less is cleared
    suspect_probability: float = 0.2  # of a failure; a rotor with more is suspected
    weak_share: float = 0.1  # of its losses; if fewer are failures, it is merely weak
    spent_health: float = 0.15  # with less, nothing is left to find
    min_correction: float = 0.05  # of a failed rotor's health; less is not worth a restart
    min_weak_correction: float = 0.15  # likewise, of a weak rotor's
    max_weak_deviation: float = 0.08  # of health; a vaguer estimate is of no use
    # A rotor that reads as spent is switched off, and a mistake in that is never found.
    caution: float = 2.0  # deviations that are added to a failed rotor's health
    max_cautious_health: float = 0.38  # the most that this gives, so that it is still named
    sure_time: float = 0.43  # s of a loss, after which noise seldom makes a weak rotor a failed one
    unnoticed_time: float = 0.2  # s of a loss taken for quiet flight, which spoil what is learnt


class ResidualWindowParameters(NamedTuple):
    """Of `ResidualWindow`."""

    length: float = 0.81  # s; 40 default periods, which hold a spin-down and the calm before it
    min_step: float = 0.018  # s; closer samples are passed over, to bound the work
    max_delay_change: float = 0.02  # s; a model that was learnt under another delay is of no use
    spike_deviations: float = 3.5  # of a value that steps away and straight back: a glitch
    ignored_variance: float = 100.0  # in its unit squared; so large that the value has no weight
    # What may be wrong of what the filter has learnt, however sure it is.
    delay_error: float = 0.008  # s
    gain_error: float = 0.1  # a share of the acceleration
    standing_error: float = 0.3  # of one rotor's effect in a hover
    onset_divisor: float = 5.0  # of a change that began inside a step, and is expected only later


class ExplanationParameters(NamedTuple):
    """Of `Explanations`: the priors of a loss of thrust, and when one is sure."""

    loss_mean: float = 0.85  # of the rotor's health, in the end; most failures leave little
    loss_deviation: float = 0.3  # of that prior, so that a partial loss fits too
    max_loss: float = 1.1  # all of it, and the model's error
    # Set below that of a downdraught just then, which looks much like the opposite rotor.
    pair_probability: float = 1e-4  # that a failure takes a certain other rotor with it
    pairs_tried: int = 3  # the likeliest, to bound the work
    min_duration: float = 0.2  # s that a loss must have lasted, to be no long knock
    recent_knock: float = 0.11  # s; a knock since then may be the rotor coming back
    sure_probability: float = 0.98  # that this rotor has lost thrust
    failure_probability: float = 0.8  # that it then has under half left
    weak_health: float = 0.8  # a milder loss counts if it leaves less, and has settled:
    settled_time: float = 0.4  # s; a younger loss may be a fade on its way to a failure
    settled_probability: float = 0.9  # that it is so old
    suspect_probability: float = 0.5  # of an only suspect's failure: likelier than not
    suspect_share: float = 0.97  # of all suspicion, so that no other rotor comes near
    time_before: float = 0.11  # s in view before its loss, which may else be the model's error
    negligible_probability: float = 1e-3  # of any loss; with less, the costly pushes are skipped
    max_misfit: float = 3.0  # the log odds of a push, in what a loss leaves unexplained
    max_residual: float = 2.0  # squared deviations per value; beyond it, the model itself is wrong
    min_turn_ratio: float = 12.0  # log likelihood ratio of the turn alone; a load, too, costs lift


class PushParameters(NamedTuple):
    """The priors of a loss's rivals in the GLR test."""

    # The time constants with which a change may set in, s, each with the steps between the onsets
    # that are tried: from at once to the window's length.
    fades: tuple[tuple[float, int], ...] = ((1e-3, 1), (0.12, 2), (0.3, 2), (0.8, 4))
    knock_rate: float = 0.05  # 1/s; the prior rate of knocks
    knock_steps: int = 3  # a knock of two periods touches three
    knock_acceleration: float = 4.0  # m/s^2; a knock's deviation
    knock_angular_acceleration: float = 15.0  # rad/s^2, times `Airframe.angular_scale`; likewise
    lift_rate: float = 0.1  # 1/s; the prior rate of a payload or a draught
    lift_acceleration: float = 2.0  # m/s^2; its deviation
    min_lift_evidence: float = 9.0  # squared deviations; under three, it is not worth weighing
    push_rate: float = 0.01  # 1/s; the prior rate of gusts
    push_time: float = 0.3  # s; the mean length of one that ends
    push_stride: int = 2  # steps between the starts and ends that are tried, to bound the work


# The checks of the odometry


class TwistCheckParameters(NamedTuple):
    """Of `RateCheck` and `OdometryGuard`."""

    velocity_interval: float = 0.095  # s; long enough to difference a position with 2 cm of noise
    rate_interval: float = 0.035  # s; a vehicle with wrong rates flips in half a second
    velocity_floor: float = 0.3  # m/s; three times the slow error of PX4's velocity
    rate_floor: float = 0.5  # rad/s; three times the noise of a gyro that shakes
    declared_deviations: float = 3.0  # of the twist's declared noise, where that is more
    jitter_share: float = 0.7  # of the median change of the residual, where that is more still
    motion_share: float = 0.3  # of the motion, added: a frame that is 17 degrees off still flies
    position_lag: float = 0.1  # s by which the position may trail the velocity: one lidar scan
    attitude_lag: float = 0.2  # s by which the attitude may trail the rates, as a camera's a gyro
    history: int = 16  # intervals that are kept, for those lags and that median
    longest_step: float = 0.25  # s between samples; over a longer gap the mean twist is unknown
    largest_turn: float = 0.5  # rad between samples; beyond it, E is not constant over the step
    patience: float = 0.5  # s of contradiction that are allowed, once it has agreed for as long
    unfilled_samples: int = 3  # with a twist of zero; a source may clamp it once, as at a contact


class HeadingCheckParameters(NamedTuple):
    """Of `HeadingCheck`, whose module has the symbols."""

    interval: float = 0.095  # s over which the velocity is averaged before it is differenced
    longest_step: float = 0.25  # s between samples; over a longer gap the mean thrust is unknown
    wind_time: float = 0.4  # s, of the high-pass filter: a push that lasts longer is wind
    lags: int = 3  # intervals by which the motion may trail the attitude: 0, 1 and 2
    drags: tuple[float, ...] = (0.0, 0.5, 1.0)  # 1/s; the last is that of PX4's simulator
    offset_step: float = math.radians(15)  # of the grid; finer than `harmless_offset`
    # In somebody's hands, on the ground or in a rising wind, a lean moves it less or not at all.
    held_gains: tuple[float, ...] = (0.0, 0.5)  # shares of u, which count as harmless
    harmless_offset: float = math.radians(20)  # the position loop stays well damped up to this
    noise: float = 0.3  # m/s^2; twice that of the acceleration on the default velocity noise
    model_error: float = 0.3  # a share of u, for errors of the attitude and of the lag
    gust_time: float = 4.0  # s for which a push that no heading explains is remembered
    gust_factor: float = 8.0  # on the square of that push, as the gusts that follow may be larger
    least_gust: float = 2.0  # times the variance in calm air, which a residual must pass to be one
    largest_gust: float = 2.0  # m/s^2; so that a knock or a glitch is soon forgotten
    largest_tilt: float = math.radians(60)  # beyond it, b_z is too small to divide by
    fastest_yaw: float = 2.0  # rad/s; in a faster spin, a sensor's lever arm moves it more than u
    evidence: float = 3.5  # the cost by which the best harmless offset must lose
    memory: float = 7.0  # the most cost by which any offset trails, so that a change is noticed


class GroundParameters(NamedTuple):
    """Those of `GroundContact`."""

    rocking: float = 0.08  # m/s; the deviation of the climb of a vehicle on its feet
    force_time: float = 0.25  # s in which the force that holds it up is learnt; found by tuning
    force_step: float = 0.2  # the most of that force that one sample teaches, at a slow rate
    longest_reckoning: float = 0.5  # s for which a frozen height is bridged by the model alone
    shortest_wait: float = 0.05  # s before a suspicion is trusted, if lift is missing; two samples
    longest_wait: float = 0.5  # s if it is not; a touch has brought the vehicle to rest by then


TRACKER = TrackerParameters()
PREDICTION = PredictionParameters()
HYPOTHESES = HypothesesParameters()
SENSOR_NOISE = SensorNoiseParameters()
GATE = InnovationGateParameters()
DELAYS = DelayParameters()
LEAKAGE = LeakageParameters()
REPORT = ReportParameters()
ADVICE = AdviceParameters()
DECISION = FaultDecisionParameters()
CONFIRMATION = ConfirmationParameters()
CONFIRMED_HEALTH = ConfirmedHealthParameters()
GLR = GlrParameters()
WINDOW = ResidualWindowParameters()
EXPLANATION = ExplanationParameters()
PUSHES = PushParameters()
TWIST_CHECK = TwistCheckParameters()
HEADING_CHECK = HeadingCheckParameters()
GROUND = GroundParameters()
