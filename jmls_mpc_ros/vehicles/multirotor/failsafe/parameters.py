"""Every threshold of the failsafes. Thrusts and forces are in weights, the share of m g."""

import math
from typing import NamedTuple

GROUND_ERROR = 0.5  # m that the ground may be from `landing.ground`, as the manual allows
STANDING_TIME = 0.7  # s unloaded before the bridge acts; the supervisor's proof takes 0.6 at most


class LandDetectorParameters(NamedTuple):
    """Those of `LandDetector`. The defaults suit our own estimate."""

    near_ground: float = 1.5 * GROUND_ERROR  # m above `ground`; its error, and half as much again
    rest_speed: float = 0.165  # m/s of climb or sink; half of the final descent
    support_time: float = 0.25  # s over which unexplained climb is summed; outlasts a rebound
    force_time: float = 1.0  # s in which a steady force is learnt; slow beside that sum
    contact_support: float = 0.08  # m/s of unexplained climb; a quarter of what a touchdown gives
    deviations: float = 2.0  # of the estimate's climb, that it must also exceed; 2% of noise does
    crash_support: float = 0.8  # m/s of it after a fall; most of `fall_speed`, and no gust's
    # Once at rest, it may move by so much and still be on the ground.
    settling_height: float = 0.08  # m; the legs' travel, and the estimate's overshoot
    least_rocking_speed: float = 0.2  # m/s; the rebound of a level touchdown
    most_rocking_speed: float = 0.7  # m/s; the drop from one foot onto the others, at 15 degrees
    take_off_thrust: float = 1.1  # weights; with more, even one that is 10% heavy is leaving
    take_off_climb: float = 0.08  # m/s that it must have besides; over the estimate's noise
    # The ground bears the vehicle once its thrust has fallen, and the vehicle has not.
    thrust_drop: float = 0.3  # weights; more than the controller varies it by in a hover
    missing_fall: float = 0.2  # m/s that this drop would have gained in the air; over `rest_speed`
    light_thrust: float = 0.5  # weights; only a gale of an updraught holds a vehicle up on less
    light_time: float = 0.3  # s at rest on so little thrust; longer than the top of a bounce
    # The proof of a landing.
    proof_drop: float = 0.15  # weights by which the thrust has fallen, which air cannot take up
    proof_time: float = 0.3  # s still after that; in the air it would gain 0.44 m/s
    proof_creep: float = 0.025  # m that it may sink meanwhile; under half of that fall
    # A fall is timed from half of `fall_speed`, and the height must bear it out.
    fall_speed: float = 1.0  # m/s; over twice the fastest descent near the ground
    fall_height: float = 0.1  # m; so that a glitch of the velocity alone is no fall
    free_fall: float = 0.6  # g of mean acceleration in a fall, which no careful hand gives
    # Attitudes that nothing in the air could keep.
    overturned_tilt: float = math.radians(60)  # rad; to hold its height it would gain 17 m/s a s
    overturned_speed: float = 0.5  # m/s, under which it lies still
    overturned_rate: float = 2.0  # rad/s in roll and pitch, likewise
    overturned_time: float = 0.5  # s still at that tilt; in the air it would gain 4 m/s
    thrashing_height: float = 0.25  # m up or down, for one whose rotors throw it about
    thrashing_time: float = 1.0  # s within that height; a thrown body stays there for 0.64 s
    inverted_time: float = 2.0  # s upside down, whatever else the estimate says; a 20 m fall
    leaning_tilt: float = math.radians(35)  # rad; near the ground, the propellers strike it
    leaning_time: float = 1.0  # s still at that tilt; in calm air it would gain 7 m/s


class FreezeParameters(NamedTuple):
    """Those of `HeightFreeze`."""

    descent_speed: float = 0.24  # m/s; between `rest_speed` and the final descent
    stop_time: float = 0.25  # s from that to rest, at most; the controller alone takes twice that
    same_height: float = 0.1  # m from the stop; the legs' travel, and the estimate's overshoot
    longest_repeat: float = 0.25  # s; a sensor of 4 Hz or more has had news by then


class TouchdownParameters(NamedTuple):
    """Those of `Touchdown`."""

    stall_time: float = 1.0  # s at rest with no contact felt; twice the response to a new sink
    pressing: float = 4.0  # m/s^2 by which the sink that is asked for then grows; found by tuning
    most_pressure: float = 2.0  # m/s; it is reached in 0.5 s, and lets go of most of the thrust
    # A wall's barrier can forbid the plan to press. Then the thrust is lowered without a plan.
    trial_wait: float = 3.0  # s at rest before each such trial; twice the time to stall and press
    trial_drop: float = 0.4  # weights; a third over the land detector's `thrust_drop`
    trial_time: float = 0.4  # s at most; motors that lag by 0.15 s have given the proof by then
    # Under thrust, a vehicle that spins or rocks would roll up onto one foot.
    rolling_spin: float = 4.0  # rad/s; found by tuning on simulated landings
    rolling_rate: float = 2.0  # rad/s in roll and pitch; likewise
    rolling_time: float = 0.03  # s of contact before such a one is cut; more than one sample
    pulse: float = 1.5  # times `proof_drop`, so that motors that lag still give all of that


class DescentParameters(NamedTuple):
    """Those of `Descent`."""

    fast_sink: float = 1.2  # m/s; well under a rotor's own downwash
    slow_sink: float = 0.33  # m/s; about half of the 0.6 m/s that counts as a gentle touchdown
    hurried_sink: float = 0.42  # m/s while a spin runs away; it leaves less room for error
    response_time: float = 0.5  # s by which the speed follows what is asked of it
    braking_share: float = 0.3  # of the spare thrust; the rest is for the attitude
    least_braking: float = 0.1  # m/s^2, so that one with no thrust to spare still gets down
    most_braking: float = 0.8  # m/s^2; found by tuning on simulated landings
    barrier_share: float = 0.7  # of the sink that the walls allow, so that no barrier binds
    barred_sink: float = 0.14  # m/s; if the walls allow less, the user is told
    detour_share: float = 0.5  # of `fast_sink`: its mean speed to a site, from rest to rest
    stopping: float = 3.0  # m/s^2 along the ground; a tilt of 17 degrees
    # It sinks only while its speed over the ground is low, as that could trip it.
    drift: float = 0.35  # m/s where the ground may be; with the slow sink, under 0.6 m/s
    drift_per_height: float = 1.0  # m/s more for each m above there, which it has time to shed
    most_drift: float = 1.5  # m/s; it stops from that in the response time
    closed_height: float = 0.3  # m above the walls' lowest point, where the user is told of it
    site_patience: float = 10.0  # s that a damaged vehicle waits to be steered to a clear floor
    let_down_time: float = 6.0  # s; at a mean of 0.25 m/s, ample for the 1.25 m that are "near"
    let_down_sink: float = (
        0.5  # m/s more that is asked by then, on a frozen height; twice that mean
    )
    falling_braking: float = 0.3  # m/s by which a fall is asked to slow; more would tilt it


class TakeOffParameters(NamedTuple):
    """Those of `TakeOff`."""

    standing_speed: float = 0.5  # m/s; a vehicle that is first seen faster than this is flying
    push: float = 1.02  # of the hover thrust, which an estimator with no commands assumes exactly
    rise: float = 0.2  # m; more than a vehicle gains by tipping onto two feet
    lift_off_time: float = 4.0  # s to gain that; ESCs may take half of it to spin up
    proof_time: float = 0.5  # s without a fall, with the motors cut, that prove the ground


class MarginParameters(NamedTuple):
    """Those of the thrust margin and the predicted spin, and the levels that they are held to."""

    ample_thrust: float = 0.3  # of the load, to spare; no standing torque uses that up
    trim_shortfall: float = 0.01  # of the load; a trim that lacks less has only the solver's error
    braking_thrust: float = 0.15  # of the load, to spare, to stop the drop that follows a failure
    drop_time: float = 2.0  # s after a failure, by which one that can hover has stopped that drop
    steering_thrust: float = (
        0.08  # of the load, to spare; with less it cannot also hold its attitude
    )
    steering_time: float = 2.0  # s with less than that; a climb or a gust is over sooner
    urgent_time: float = 0.3  # s, after a failure or near the ground; the learnt force settles
    recovery: float = 0.25  # s forgotten in each s with enough, so that a flicker adds up
    suspicion_time: float = 2.0  # s for which an unconfirmed failure spoils the learnt force
    spin_smoothing: float = 0.5  # s, of the mean from which the spin's trend is taken
    spin_time: float = 0.3  # s that a spin must be set to run away; a brisk turn is over sooner
    harmless_spin: float = 0.1  # of `spin_limit`; the trend of a slower spin tells nothing
    stopped_spin: float = 0.8  # of `spin_limit`, by which the model must be able to stop it
    warning_time: float = 10.0  # s ahead that a spin is warned of, with no landing to make
    longest_gap: float = 0.1  # s with no estimate that a cut on trial outlasts; a 5 cm fall


LAND_DETECTOR = LandDetectorParameters()
# For odometry that our filter has not smoothed. PX4's velocity can be off by 0.3 m/s for seconds,
# and its height by 0.76 m more than it states, so all that may move is given more room.
RAW_LAND_DETECTOR = LAND_DETECTOR._replace(
    near_ground=1.0,
    rest_speed=0.6,
    settling_height=0.5,
    least_rocking_speed=0.6,
    take_off_climb=0.6,
    thrust_drop=1 - LAND_DETECTOR.light_thrust,
    overturned_speed=0.6,
)
FREEZE = FreezeParameters()
TOUCHDOWN = TouchdownParameters()
DESCENT = DescentParameters()
TAKE_OFF = TakeOffParameters()
MARGINS = MarginParameters()
