"""A multirotor's thrust, inertia, rotor momentum and delay, from its flight.

Motion shows force over mass alone, so everything is per kg.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.identification.healthy_flight import SHORTEST_FLIGHT, HealthyFlight
from jmls_mpc_ros.tools.replay.identification.windows import Windows, lagged
from jmls_mpc_ros.tools.replay.track import GRAVITY
from jmls_mpc_ros.tools.replay.ulog.rotors import Rotors
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RATES, VELOCITY

# s, tried in turn: the delay before a motor answers, and its time constant.
_LATENCIES = np.array([0.0, 0.01, 0.02, 0.04])
_LAGS = np.array([0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.14])
_USUAL_LATENCY = 0.01  # s; assumed where the flight does not show it
_USUAL_LAG = 0.03  # s; likewise
_USUAL_INERTIA = np.array([0.4, 0.4, 0.8])  # per kg and squared arm length
_LEAST_EXPLAINED = 0.6  # share of an axis's angular acceleration, for its inertia to be trusted
_MOST_TWIST = 0.6  # of the weakest yaw torque per thrust, so that no rotor seems to change its spin
# A rotor's momentum at full speed, over the vehicle's inertia in yaw. Real ones have 1 to 5 rad/s.
_LEAST_MOMENTUM = 0.25  # rad/s; less is a simulator's none, and an error of timing
_MOST_MOMENTUM = 10.0  # rad/s; more is no rotor's, so something else turned the vehicle


class Fit(NamedTuple):
    """The model that best explains a healthy flight, per kg."""

    full_thrust: float  # N/kg, of a rotor of mean strength
    drag: float  # 1/s
    centre: Array  # m forward and left: the centre of mass in the frame of the rotors' positions
    twist: float  # m; yaw torque per thrust that all rotors lack, as when the arms are twisted
    inertia: Array  # m^2
    momentum: float | None  # m^2/s, of a rotor at full speed; None if the flight does not show it
    latency: float  # s
    lag: float  # s
    explained: Array  # share of the variance of vertical, roll, pitch and yaw acceleration
    measured: Mask  # per axis, whether the flight showed its inertia


class _Rotation(NamedTuple):
    """What the motors explain of the angular acceleration, under one timing."""

    correlations: Array  # per axis
    gains: Array  # per axis, the acceleration per unit of `_turning`
    measured: Mask  # per axis, whether the flight showed that
    momentum: float | None  # rad/s, as `_LEAST_MOMENTUM` is; None if the flight does not show it


def fit_flight(flight: HealthyFlight, rotors: Rotors, located: bool) -> Fit:
    """The lifts are shares of a mean rotor's full thrust. If not `located`, only heights count."""
    if not flight.is_enough:
        raise InputError(f"it has under {SHORTEST_FLIGHT:g} s of unbroken, healthy flight")
    windows = Windows(flight.times)
    states = flight.states
    spin = windows.slope(states[:, RATES])
    given = dict(zip(_LAGS.tolist(), lagged(flight.times, flight.lifts, _LAGS), strict=True))

    def causes(latency: float, lag: float) -> tuple[Array, Array]:
        kick = windows.spin_up(given[lag] / rotors.strengths, rotors.yaw_per_thrust, latency)
        return _turning(windows.mean(given[lag], latency), rotors), kick

    timings = itertools.product(_LATENCIES.tolist(), given)
    rotations = {timing: _fit_rotation(*causes(*timing), spin) for timing in timings}
    latency, lag = max(rotations, key=lambda timing: rotations[timing].correlations.sum())
    correlations, gains, measured, momentum = rotations[latency, lag]
    if not measured.any() and momentum is None:
        latency, lag = _USUAL_LATENCY, _USUAL_LAG
    shares = windows.mean(given[lag], latency)
    full_thrust, drag, vertical = _fit_translation(windows, states, shares, located)

    inertia = full_thrust / np.maximum(gains, 1e-9)
    usual = _USUAL_INERTIA * rotors.arm**2
    if measured[:2].any():
        usual *= (inertia / usual)[:2][measured[:2]].mean()
    inertia = np.where(measured, inertia, usual)

    # On average the thrust passes through the centre of mass, wherever the parameters put it.
    thrusts = full_thrust * shares
    gyroscopic = windows.mean(np.cross(states[:, RATES], inertia * states[:, RATES]))
    excess = thrusts @ rotors.levers - gyroscopic - inertia * spin
    roll, pitch, yaw = excess.mean(axis=0) / thrusts.sum(axis=1).mean()
    most = _MOST_TWIST * np.abs(rotors.yaw_per_thrust).min()
    centre = np.array([-pitch, roll])
    twist = float(np.clip(yaw, -most, most))
    explained = np.append(vertical, np.maximum(correlations, 0.0) ** 2)
    momentum = momentum and momentum * float(inertia[2])
    return Fit(
        full_thrust, drag, centre, twist, inertia, momentum, latency, lag, explained, measured
    )


def measurement_noise(flight: HealthyFlight) -> Array:
    """From second differences, taken 0.1 s apart for what was interpolated."""
    states = flight.states.copy()
    states[:, ANGLES] = np.unwrap(states[:, ANGLES], axis=0)
    stride = max(1, round(0.1 / np.median(np.diff(flight.times))))
    bends = [np.diff(states[::stride, :9], 2, axis=0), np.diff(states[:, RATES], 2, axis=0)]
    # A median passes over gaps. White noise gives 0.455 of 6 variances.
    return np.concatenate([np.median(bend**2, axis=0) for bend in bends]) / (0.455 * 6)


def thrust_directions(states: Array) -> Array:
    """In the world, for each row."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(states[:, ANGLES].T), np.cos(states[:, ANGLES].T)
    return np.column_stack([cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr])


def regression(causes: Array, effect: Array) -> tuple[Array, Array]:
    """The gain of each column, which is not negative, and what is left. What is steady is left."""
    gains, _ = nnls(causes - causes.mean(axis=0), effect - effect.mean())
    return gains, effect - causes @ gains


def _fit_rotation(turning: Array, kick: Array, spin: Array) -> _Rotation:
    """Yaw has two causes: the rotors' drag, and the `kick` of their changes of speed."""
    causes = np.column_stack([turning[:, 2], kick])
    in_yaw, left = regression(causes, spin[:, 2])
    expected = np.column_stack([turning[:, :2], causes @ in_yaw])
    correlations = _correlation(expected, spin)
    # Both sides are noisy, so the ratio of their spreads is fairer than a regression on either.
    scales = spin.std(axis=0) / np.maximum(expected.std(axis=0), 1e-9)
    drag, momentum = (scales[2] * in_yaw).tolist()

    # Each cause is judged on what the other leaves. That there is no momentum is shown by a flight
    # that would have shown the least.
    apart = causes.var(axis=0) * (1 - _correlation(causes, causes[:, ::-1]) ** 2)
    own = apart * np.maximum(in_yaw, [0.0, _LEAST_MOMENTUM]) ** 2
    shares = np.append(np.maximum(correlations[:2], 0.0) ** 2, own / (own + left.var() + 1e-12))
    measured = shares >= _LEAST_EXPLAINED
    is_shown = measured[3] and momentum <= _MOST_MOMENTUM
    shown = momentum * (momentum >= _LEAST_MOMENTUM) if is_shown else None
    return _Rotation(correlations, np.append(scales[:2], drag), measured[:3], shown)


def _turning(shares: Array, rotors: Rotors) -> Array:
    """Torque per full thrust, about the point where it averages to nothing."""
    torque, total = shares @ rotors.levers, shares.sum(axis=1, keepdims=True)
    return torque - total * (torque.mean(axis=0) / max(total.mean(), 1e-9))


def _correlation(first: Array, second: Array) -> Array:
    """Column by column; 0 where one stands still."""
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    spread = first.std(axis=0) * second.std(axis=0)
    return (first * second).mean(axis=0) / np.maximum(spread, 1e-12)


def _fit_translation(
    windows: Windows, states: Array, shares: Array, located: bool
) -> tuple[float, float, float]:
    """Full thrust, drag, and the vertical R^2."""
    axes = slice(0 if located else 2, 3)
    push = windows.mean(thrust_directions(states)) * shares.sum(axis=1, keepdims=True)
    causes = np.stack([push, -windows.mean(states[:, VELOCITY])], axis=2)[:, axes]
    felt = (windows.slope(states[:, VELOCITY]) + np.array([0.0, 0.0, GRAVITY]))[:, axes]
    # The last row holds drag at zero in a flight that is too slow to show it.
    design = np.vstack([causes.reshape(-1, 2), [0.0, 0.1 * np.sqrt(len(felt))]])
    (full_thrust, drag), _ = nnls(design, np.append(felt.ravel(), 0.0))
    if not full_thrust * shares.shape[1] > GRAVITY:
        raise InputError("its motor commands do not account for the vehicle staying up")
    left = felt - causes @ [full_thrust, drag]
    explained = 1 - left[:, -1].var() / max(felt[:, -1].var(), 1e-12)
    return float(full_thrust), float(drag), max(float(explained), 0.0)
