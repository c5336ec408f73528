"""The offline fault test: did a rotor lose thrust, by the whole of a flight's log?

It needs no scenario, only the rotors' places, so it runs before the fit. Rotor j, at a_j and asked
for u_j, should give the torque and lift g_j = u_j [a_j, cos(tilt)]. The residual r is the sum of
the g_j, less what the motion shows. If from a change point on rotor j gives only 1 - d of its
thrust, the mean of r moves by d g_j. With dr that move, and V its variance in a healthy flight,

    L(d) = d g_j' V^-1 dr - d^2 g_j' V^-1 g_j / 2

is the log-likelihood ratio against no loss. The test maximises it over the loss d, the rotor and
the change point (a generalised likelihood ratio).

A controller that flies on without a rotor soon leaves it idle, and usually the opposite one too.
Their g_j are then zero, so nothing shows whether they work. Such rotors are reported as idle, and
the same ratio, over the moment before, tells which of them stopped first.
"""

from typing import NamedTuple, TypedDict

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.tools.replay.parameters import FAULT_TEST
from jmls_mpc_ros.tools.replay.track import GRAVITY, STEP, Track, digest
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, RATES


class Finding(TypedDict):
    """A loss of thrust, as `hindsight` in a summary has it."""

    time: float  # s
    rotor: int  # from 1
    effectiveness: float  # the share of its thrust that it keeps
    log_likelihood_ratio: float


class FlightFaults(NamedTuple):
    """What the test makes of one flight. Rotors count from 0."""

    finding: Finding | None = None  # the likeliest, if it passes the threshold
    idled: tuple[int, ...] = ()  # the first to be left idle
    idled_at: float | None = None  # s
    idle_at_end: tuple[int, ...] = ()


class _Balance(NamedTuple):
    """A row between each two of the digest's. Torques are the two that tip the vehicle."""

    times: Array  # s
    lifts: Array  # weights that each rotor is asked for
    levers: Array  # per rotor, the torques and the lift that one weight of its thrust gives
    felt: Array  # the torques and the lift that the motion shows


def find_faults(flight: Track, arms: Array) -> FlightFaults:
    """`flight` is one span in the air. `arms` has each rotor's place, in arm lengths."""
    balance = _balance(flight, arms, STEP)
    if (balance.lifts.sum(axis=1) > 0).sum() <= FAULT_TEST.least_baseline:
        return FlightFaults()
    finding = _lasting_loss(balance)
    idle = _left_idle(balance.lifts)
    if not idle.any():
        return FlightFaults(finding)
    first = int(idle.any(axis=1).argmax())
    idled = np.asarray(idle[first : first + FAULT_TEST.window].any(axis=0))
    idled_at = float(balance.times[first])
    for step in FAULT_TEST.dip_steps:
        finding = finding or _first_to_stop(_balance(flight, arms, step), idled_at, idled)
    return FlightFaults(
        finding,
        tuple(np.flatnonzero(idled).tolist()),
        idled_at,
        tuple(np.flatnonzero(idle[-FAULT_TEST.idle_rows :].any(axis=0)).tolist()),
    )


def _balance(flight: Track, arms: Array, step: float) -> _Balance:
    track, _ = digest(flight, step)
    lifts = (track.lifts[1:] + track.lifts[:-1]) / 2
    upright = (track.uprightness[1:] + track.uprightness[:-1]) / 2
    levers = np.dstack(np.broadcast_arrays(*arms.T, upright[:, None]))
    roll_rate, pitch_rate, _ = FAULT_TEST.gyration * track.states[:, RATES].T
    # Thrust ahead of the centre pitches it by -q, and thrust to the left rolls it by +p.
    momenta = np.column_stack([-pitch_rate, roll_rate, track.states[:, CLIMB]])
    felt = np.diff(momenta, axis=0) / np.diff(track.times)[:, None] / GRAVITY + [0.0, 0.0, 1.0]
    given = lifts.sum(axis=1) * upright
    weight = np.median(given[given > 0]) if (given > 0).any() else np.nan
    return _Balance(track.times[1:], lifts / weight, levers, felt)


def _means(values: Array, start: int, stop: int, least: int = 1) -> Array:
    """For each row, over the known rows from `start` to `stop` on; NaN for fewer than `least`."""
    known = np.isfinite(values)
    first, last = (np.arange(len(values)) + np.array([[start], [stop]])).clip(0, len(values))
    sums = np.insert(np.cumsum([np.where(known, values, 0.0), known], axis=1), 0, 0.0, axis=1)
    total, count = sums[:, last] - sums[:, first]
    return np.asarray(total / np.where(count >= least, count, np.nan))


def _likelihood(
    balance: _Balance, start: int, stop: int, deviations: list[float], least: int = 1
) -> tuple[Array, Array]:
    """The best L and its loss d, for each change point and rotor; NaN where the log has too little.

    The rows from `start` to `stop` after the change are compared with the baseline before it.
    """
    signatures = balance.lifts[:, :, None] * balance.levers
    residuals = signatures.sum(axis=1) - balance.felt
    before = -FAULT_TEST.baseline, 0, FAULT_TEST.least_baseline
    usual = _means(residuals, *before)
    spread = _means(residuals**2, *before) - usual**2
    variances = np.square(deviations) + FAULT_TEST.spread_weight * spread
    moves = _means(residuals, start, stop, least) - usual
    expected = _means(signatures, start, stop, least)
    weighted = expected / variances[:, None]
    score, information = (weighted * moves[:, None]).sum(axis=2), (weighted * expected).sum(axis=2)
    losses = np.clip(score / np.maximum(information, 1e-9), 0.0, 1.0)
    return losses * score - losses**2 * information / 2, losses


def _lasting_loss(balance: _Balance) -> Finding | None:
    """The least convincing of the windows counts, of those that the flight lasts for."""
    drifts = [FAULT_TEST.torque_drift, FAULT_TEST.torque_drift, FAULT_TEST.lift_drift]
    window = FAULT_TEST.window
    ratios, losses = [], []
    for start in range(0, FAULT_TEST.windows * window, window):
        ratio, loss = _likelihood(balance, start, start + window, drifts, FAULT_TEST.least_rows)
        ratios.append(np.where(loss <= 1 - FAULT_TEST.weak, 0.0, ratio))
        losses.append(loss)
    least_ratios = np.nan_to_num(np.fmin.reduce(ratios))
    row, rotor = np.unravel_index(least_ratios.argmax(), least_ratios.shape)
    loss = np.fmin.reduce(losses)[row, rotor]
    return _finding(balance.times.item(row), int(rotor), 1 - loss, least_ratios[row, rotor])


def _left_idle(lifts: Array) -> Mask:
    """For each row and rotor, whether it is idle from then on.

    Four rotors idle two merely to turn, and more idle half of theirs.
    """
    count = lifts.shape[1]
    known = np.flatnonzero(lifts.sum(axis=1) > 0)
    shares = count * lifts[known] / lifts[known].sum(axis=1, keepdims=True)
    following = np.arange(len(known))[:, None] + np.arange(FAULT_TEST.idle_rows)
    ahead = np.percentile(
        shares.take(following, 0, mode="clip"), FAULT_TEST.idle_percentile, axis=1
    )
    idle = np.zeros(lifts.shape, dtype=bool)
    idle[known] = (shares < 2 * FAULT_TEST.idle) & (ahead < FAULT_TEST.idle)
    idle[known[1 - FAULT_TEST.least_rows :]] = False
    return np.asarray(idle & (count > 4) & (idle.sum(axis=1, keepdims=True) < count / 2))


def _first_to_stop(balance: _Balance, idled_at: float, idled: Mask) -> Finding | None:
    """Of the `idled` rotors. Its ratio is against the runner-up, as one of them has surely failed.

    Their commands are held at what they were, so that one which was cut shows as a dead one does.
    After a gap in the log, only the swing back towards the sound rotor may be left: none is named.
    """
    ages = (idled_at - balance.times) / FAULT_TEST.answer_time
    answering, earlier = np.flatnonzero((ages >= 0) & (ages <= 1)), (ages > 1) & (ages <= 2)
    if not (len(answering) and earlier.any()):
        return None
    start, stop = answering[0], answering[-1] + 1
    if np.isnan(balance.lifts[earlier.argmax() : stop]).any():
        return None
    held = balance.lifts.copy()
    held[start:, idled] = held[earlier][:, idled].mean(axis=0)
    noise = FAULT_TEST.torque_noise
    ratios, _ = _likelihood(balance._replace(lifts=held), 0, 1, [noise, noise, np.inf])
    ratios = np.nan_to_num(ratios[start:stop]) * idled
    row, rotor = np.unravel_index(ratios.argmax(), ratios.shape)
    runner_up, best = np.sort(ratios.max(axis=0))[-2:]
    return _finding(balance.times[start + row], int(rotor), 0.0, best - runner_up)


def _finding(time: float, rotor: int, effectiveness: float, ratio: float) -> Finding | None:
    if ratio < FAULT_TEST.threshold:
        return None
    return {
        "time": round(float(time), 2),
        "rotor": rotor + 1,
        "effectiveness": round(float(effectiveness), 2),
        "log_likelihood_ratio": round(float(ratio), 1),
    }
