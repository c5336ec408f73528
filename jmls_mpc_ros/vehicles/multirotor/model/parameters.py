"""Every threshold of the multirotor's model, in one table for each mechanism.

A value that its line does not derive was set by judgement and by tuning on simulated flights. The
line says what it guards against.
"""

from typing import NamedTuple


class AirframeParameters(NamedTuple):
    """Of `Airframe`."""

    usual_agility: float = 20.0  # rad/s^2; the estimator's angular noises suit an agility up to it
    max_angular_scale: float = 1e3  # keeps those noises finite under an absurd inertia
    twin_distance: float = 0.2  # of the mean arm; rotors that are no further apart share an arm
    # The rotors' momenta, each over the vehicle's inertia in yaw. Published quadrotors have 0.5 to
    # 2.2 rad/s a rotor in a hover.
    usual_momentum: float = 5.2  # rad/s, of all together in a hover; four times the middle of that
    max_momentum: float = 8.0  # rad/s, of one at full speed; twice the most published
    usual_drag_rate: float = 0.4  # 1/s, in yaw; published quadrotors have 0.25 to 0.8
    root_rounding: float = 0.1  # of the hover thrust; under it a rotor's speed is not so steep
    min_motor_lag: float = 1e-4  # s; keeps the rate of an instant motor finite


class MotionParameters(NamedTuple):
    """Of the Runge-Kutta integration in `motion.py`. C reads them in this order."""

    max_turn: float = 1.0  # rad in a substep, over which the method is wrong by under 1%
    max_substeps: int = 16  # bounds the work on a state that has diverged
    min_pitch_cosine: float = 0.05  # Z-Y-X angles are singular nose up and nose down
    min_lags: float = 1e-5  # a substep, in a motor's time constants; rounding spoils a shorter one


class HoverParameters(NamedTuple):
    """Of `analyse_hover`. A torque is in rotors: the most that one gives in a hover."""

    min_room: float = 1e-3  # of its range; a rotor that is closer to a limit has no authority there
    yaw_room: float = 0.15  # rotors either way; with less, noise alone starts a spin
    attitude_room: float = 0.1  # rotors either way in roll and pitch, to catch a failure's lurch
    easy_lift: float = 0.75  # of its most; there, what limits its authority is not a lack of thrust
    min_yaw_effect: float = 0.1  # rotors; under this singular value, yaw only follows the rest
    lift_smoothing: float = 1e-5  # the weight of the thrusts' squares, which makes an LP a QP
    sharing_room: float = 0.02  # of its range; a rotor closer to a limit shares no disturbance


class TrimParameters(NamedTuple):
    """Of `TrimSolver`. A weight is what an error costs, where a rotor's hover thrust costs 1."""

    balance_weight: float = 3e3  # per rotor's worth of lift, roll or pitch; these come first
    yaw_weight: float = 30.0  # likewise of yaw, which can be given up
    thrust_reserve_weight: float = 3e2  # of using it all; between those two, so yaw cannot have it
    thrust_reserve: float = 0.12  # of a rotor's range; kept for lift and attitude, and not for yaw
    # Nothing shows of a rotor that is asked for nothing, so a sound vehicle's reserve is instead:
    observable_thrust: float = 0.22  # of the hover thrust, at least, on each rotor
    observable_weight: float = 8.0  # of giving that up; under `yaw_weight`, as heading comes first
    sound_share: float = 0.5  # of its thrust; a rotor with less has failed
    max_brake: float = 0.5  # rotors' worth of yaw torque; so that braking cannot outweigh balance


class SteadySpinParameters(NamedTuple):
    """Of `steady_spin.py`."""

    max_spin: float = 30.0  # rad/s; under a common gyro's range of 34.9
    max_wobble: float = 0.7  # rad, 40 degrees; with more, under 77% of the thrust points up
    landing_wobble: float = 0.15  # rad; a gentle touchdown has under 0.26, with its errors
    ample_lift: float = 1.1  # weights; of random quadrotors with less, few came down softly
    min_start: float = 0.2  # of `max_spin`; with no spin to start from, the axis has no direction
    tolerance: float = 1e-4  # weights; the search ends when it gains less
    max_iterations: int = 40  # bounds the work where there is no steady spin
    max_miss: float = 0.01  # of one rotor's torque, that the search may leave unbalanced


AIRFRAME = AirframeParameters()
MOTION = MotionParameters()
HOVER = HoverParameters()
TRIM = TrimParameters()
STEADY_SPIN = SteadySpinParameters()
