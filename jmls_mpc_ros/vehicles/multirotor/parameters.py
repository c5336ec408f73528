"""The thresholds by which a multirotor's scenario is checked. Each folder has its own table."""

from typing import NamedTuple


class SurvivabilityParameters(NamedTuple):
    """Of `jmls-mpc check`. No model is exact, so its verdict is on a vehicle that is worse."""

    extra_mass: float = 0.1  # of the mass; a small payload, or the thrust that a battery loses
    extra_latency: float = 0.005  # s; a quarter of the usual control period
    off_centre: float = 0.03  # of the failed rotor's arm, toward it; a battery strapped on by eye
    time_before: float = 2.0  # s of hover before the failure, in which the filter settles
    time_after: float = 6.0  # s that are flown after it, for the lurch and the spin to play out
    no_margin: float = 0.01  # of the weight; a smaller thrust margin is reported as none
    # A recovery by a spin is flown with these errors too, each of which makes it harder.
    inertia_error: float = 0.05  # more in roll and pitch, and less in yaw
    momentum_error: float = 0.15  # half of what the rotors' momentum may be off by
    extra_drag: float = 1.25  # times the guess, where the file gives no drag in yaw
    # Below either of the next two, such a recovery is doubtful. They are from random quadrotors.
    least_thrust_to_weight: float = 2.5  # when healthy
    spin_over_momentum: float = 2.0  # (J_z - J_x) r over h
    momenta: tuple[float, ...] = (0.4, 1.7)  # times the guess: the least and the most published
    reach_share: float = 0.98  # of the depth that a descent aims at; the rest allows for rounding


class TimeLimitParameters(NamedTuple):
    """The times with which no multirotor can be flown."""

    period: float = 0.3  # s; with it, healthy airframes both light and heavy leave their safe sets
    delay: float = 1.0  # s of latency, motor lag or prediction step; a free fall covers 4.9 m in it


SURVIVABILITY = SurvivabilityParameters()
TIME_LIMITS = TimeLimitParameters()
