"""The thresholds by which replay judges a log.

`tuned` marks a value that was found on public ULogs of real flights: see docs/replay.md.
A row is one step of the digest, 0.1 s. A weight is the vehicle's own.
"""

from typing import NamedTuple


class AirborneParameters(NamedTuple):
    """For `find_airborne`."""

    idle_lift: float = 0.25  # weights; not flying, however wrong the scenario's mass
    idle_command: float = 0.04  # mean motor command at which nothing flies, if no mass is known
    reach: int = 5  # rows on each side, over which a vehicle must keep still or lie
    still_angle: float = 0.012  # rad from least to most over those rows; tuned
    still_climb: float = 0.15  # m/s likewise; tuned
    throttled: float = 0.6  # least over most lift, which nothing in the air sits still through
    adrift: float = 1.0  # m/s of climb that is the estimate's error, if PX4 says it has landed
    lying: float = 0.2  # the cosine of the tilt; on its side or back
    calm_tilt: float = 0.5  # rad; beyond it, the vehicle may be tumbling
    calm_rate: float = 3.0  # rad/s; likewise
    balanced: float = 0.2  # arm lengths from the middle to the centre of commanded thrust; tuned
    unbalanced_share: float = 0.25  # of a stretch's calm rows, for it to be restrained; tuned
    contact: float = 0.35  # weights that the commands do not explain: proof of contact; tuned
    light_contact: float = 0.1  # weights likewise, for which a contact goes on; tuned
    clear_height: float = 0.5  # m from a contact, beyond which a light one is the model's error
    throttle_cut: float = 0.35  # weights; it is being dropped, or is down already
    sinking: float = 1.0  # m/s; a fall that no contact has stopped, and a hard arrival
    settling: int = 3  # rows left out after a contact, which the 0.4 s means still feel
    touchdown: int = 5  # rows left out before a contact, which shows late in those means
    shortest_hop: int = 10  # rows; the fit needs as much
    upset_rows: int = 8  # after a flight's end: those of `touchdown`, and the contact itself
    upset_tilt: float = 0.26  # rad, or 15 degrees; more than in an ordinary landing


class FaultTestParameters(NamedTuple):
    """For `find_faults`. A torque is in weights times arm lengths."""

    threshold: float = 5.0  # log-likelihood ratio, or odds of 150; over healthy flights'; tuned
    weak: float = 0.7  # effectiveness below which a rotor is reported; as for a withdrawal
    baseline: int = 30  # rows before a change, which give the residual's mean and spread
    least_baseline: int = 5  # rows; fewer give no spread
    window: int = 10  # rows in one comparison; enough to even out thinly logged commands
    windows: int = 3  # that must each show the loss; a gust looks the same for a second or two
    least_rows: int = 3  # before a flight's end; one or two may be a manoeuvre
    torque_drift: float = 0.04  # deviation of the air's and the load's torque, over seconds; tuned
    lift_drift: float = 0.02  # weights; the same for lift; tuned
    torque_noise: float = 0.01  # deviation over one row, in calm air; tuned on PX4's simulator
    spread_weight: float = 2.0  # times the baseline's variance, as it has heavy tails; tuned
    gyration: float = 0.08  # m; a usual inertia per kg and arm length, as no model is known yet
    idle: float = 0.25  # of an even share of the thrust; a lost rotor may be sent `test_thrust`
    idle_rows: int = 20  # for which a rotor must stay idle; a turn is over sooner
    idle_percentile: float = 70  # of its shares in those rows, so that probes do not count
    answer_time: float = 0.35  # s in which a controller begins to idle a rotor that it has lost
    dip_steps: tuple[float, ...] = (0.1, 0.06)  # s a row, tried in turn; a dip may be this brief


FAULT_TEST = FaultTestParameters()
AIRBORNE = AirborneParameters()
