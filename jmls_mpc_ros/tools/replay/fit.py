"""A multirotor's thrust, inertia and noise, from its flight.

Motion shows force over mass alone, so everything is per kg. The equations are integrated over short
windows, which needs no derivative of a noisy signal and evens out thinly logged commands.
"""

import itertools
from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.ulog_rotors import Rotors
from jmls_mpc_ros.tools.replay.ulog_samples import UlogSample
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RATES, RIGID_BODY, VELOCITY

GRAVITY = 9.81
SHORTEST_FLIGHT = 1.0  # s

_MOST_SAMPLES = 30_000  # ten minutes at 50 Hz
_WINDOW = 0.2  # s
_NOISE_STEP = 0.02  # s, over which a scenario states its acceleration noises
_LONGEST_STEP = 0.15  # s between samples, beyond which a window has a gap
_DELAYS = np.arange(0.0, 0.121, 0.01)  # s from command to thrust, tried in turn
_USUAL_DELAY = 0.04
_USUAL_INERTIA = np.array([0.4, 0.4, 0.8])  # per kg and squared arm length
_LEAST_EXPLAINED = 0.4  # share of an axis's angular acceleration, for its inertia to be trusted
_LOSS_WINDOW = 0.6  # s over which the torques must look like a lost rotor
_LEAST_LOSS = 0.03  # arm lengths by which a loss must move the centre of thrust


class Fit(NamedTuple):
    full_thrust: float  # N/kg, of a rotor of mean strength
    drag: float  # 1/s
    centre: Array  # m forward and left: the centre of mass in the frame of the rotors' positions
    inertia: Array  # m^2
    delay: float  # s from command to thrust
    acceleration_noise: float  # m/s^2
    angular_acceleration_noise: float  # rad/s^2
    measurement_noise: Array  # variances
    seconds: float  # of flight that went in
    stopped_at: int | None  # the stamp from which a rotor seemed lost
    explained: Array  # share of the variance of vertical, roll, pitch and yaw acceleration
    measured: Mask  # per axis, whether the flight showed its inertia


class _Windows:
    """Every stretch of about `length` that starts at a sample and has no gap."""

    def __init__(self, times: Array, length: float) -> None:
        self._times = times
        ends = np.searchsorted(times, times + 0.95 * length)
        gaps = np.append(0, np.cumsum(np.diff(times) > _LONGEST_STEP))
        starts = np.flatnonzero(ends < len(times))
        self.starts = starts[gaps[starts] == gaps[ends[starts]]]
        self._ends = ends[self.starts]
        self._lengths = (times[self._ends] - times[self.starts])[:, None]

    def slope(self, values: Array) -> Array:
        return (values[self._ends] - values[self.starts]) / self._lengths

    def mean(self, values: Array, delay: float = 0.0) -> Array:
        """Of values that each hold until the next sample, and act `delay` later."""
        times = self._times
        held = np.vstack([np.zeros(values.shape[1]), values[:-1] * np.diff(times)[:, None]])
        # The first value stands for the time before the flight.
        areas = [np.interp(times - delay, times, area) for area in np.cumsum(held, axis=0).T]
        early = np.minimum(times - delay - times[0], 0.0)[:, None] * values[0]
        return self.slope(np.column_stack(areas) + early)


def fit_flight(samples: Iterable[UlogSample], rotors: Rotors) -> Fit:
    """The samples are in the air. The vehicle must begin healthy; a failure ends the fit."""
    count, origin, table = len(rotors.positions), None, array("d")
    for sample in itertools.islice(samples, _MOST_SAMPLES):
        origin = sample.stamp if origin is None else origin
        table.extend(
            [(sample.stamp - origin) * 1e-9, *sample.measurement, *sample.commands[:count]]
        )
    rows = np.array(table).reshape(-1, 1 + RIGID_BODY + count)
    times, states = rows[:, 0], rows[:, 1 : 1 + RIGID_BODY]
    shares = rows[:, 1 + RIGID_BODY :] * rotors.strengths
    healthy = _before_any_loss(times, states, shares, rotors)
    stopped_at = None if healthy == len(rows) else (origin or 0) + round(1e9 * times[healthy])
    times, states, shares = times[:healthy], states[:healthy], shares[:healthy]
    windows = _Windows(times, _WINDOW)
    seconds = float(np.minimum(np.diff(times), _LONGEST_STEP).sum())
    if seconds < 0.9 * SHORTEST_FLIGHT or len(windows.starts) < 5:
        raise InputError(f"it has under {SHORTEST_FLIGHT:g} s of unbroken flight")

    spin = windows.slope(states[:, RATES])
    delay = max(
        _DELAYS, key=lambda d: _correlation(_turning(windows, shares, rotors, d), spin).sum()
    )
    turning = _turning(windows, shares, rotors, delay)
    explained = np.maximum(_correlation(turning, spin), 0.0) ** 2
    measured = explained >= _LEAST_EXPLAINED
    delay = delay if measured.any() else _USUAL_DELAY
    full_thrust, drag, unexplained, vertical = _fit_translation(windows, states, shares, delay)

    # Both sides are noisy, so the ratio of their spreads is fairer than a regression on either.
    inertia = full_thrust * turning.std(axis=0) / np.maximum(spin.std(axis=0), 1e-9)
    usual = _USUAL_INERTIA * rotors.arm**2
    if measured[:2].any():
        usual *= (inertia / usual)[:2][measured[:2]].mean()
    inertia = np.where(measured, inertia, usual)

    # On average the thrust passes through the centre of mass, wherever the parameters put it.
    thrusts = full_thrust * windows.mean(shares, delay)
    gyroscopic = windows.mean(np.cross(states[:, RATES], inertia * states[:, RATES]))
    excess = thrusts @ rotors.levers - gyroscopic - inertia * spin
    roll, pitch, _ = excess.mean(axis=0) / thrusts.sum(axis=1).mean()
    excess -= thrusts.sum(axis=1)[:, None] * [roll, pitch, 0.0]
    return Fit(
        full_thrust,
        drag,
        np.array([-pitch, roll]),
        inertia,
        float(delay),
        _noise(unexplained),
        _noise(excess / inertia),
        _measurement_noise(times, states),
        seconds,
        stopped_at,
        np.append(vertical, explained),
        measured,
    )


def _before_any_loss(times: Array, states: Array, shares: Array, rotors: Rotors) -> int:
    """How many samples come before the commands start to make up for one particular rotor."""
    windows = _Windows(times, _LOSS_WINDOW)
    if not len(windows.starts):
        return len(times)
    commanded = windows.mean(shares)
    commanded /= np.maximum(commanded.sum(axis=1, keepdims=True), 1e-9)
    levers = rotors.levers[:, :2] / rotors.arm
    spin = windows.slope(states[:, RATES])[:, :2]
    # The commanded torque that did not turn the vehicle, per weight and arm length.
    idle = commanded @ levers - _USUAL_INERTIA[:2] * rotors.arm * spin / GRAVITY
    starts = times[windows.starts]
    earlier = np.searchsorted(starts, starts - _LOSS_WINDOW, side="right")
    usual = np.cumsum(idle, axis=0)[np.maximum(earlier - 1, 0)] / np.maximum(earlier, 1)[:, None]
    # Losing a rotor idles its torque, and leaves the rest to balance about the centre of mass.
    lost = commanded[:, :, None] * (levers - usual[:, None, :])
    size = np.linalg.norm(lost, axis=2)
    misfit = np.linalg.norm((idle - usual)[:, None, :] - lost, axis=2)
    found = ((misfit < size / 2) & (size > _LEAST_LOSS)).any(axis=1) & (starts >= SHORTEST_FLIGHT)
    return int(windows.starts[found.argmax()]) if found.any() else len(times)


def _turning(windows: _Windows, shares: Array, rotors: Rotors, delay: float) -> Array:
    """Torque per full thrust, about the point where it averages to nothing."""
    commanded = windows.mean(shares, delay)
    torque, total = commanded @ rotors.levers, commanded.sum(axis=1, keepdims=True)
    return torque - total * (torque.mean(axis=0) / max(total.mean(), 1e-9))


def _correlation(first: Array, second: Array) -> Array:
    """Column by column; 0 where one stands still."""
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    spread = first.std(axis=0) * second.std(axis=0)
    return (first * second).mean(axis=0) / np.maximum(spread, 1e-12)


def _fit_translation(
    windows: _Windows, states: Array, shares: Array, delay: float
) -> tuple[float, float, Array, float]:
    """Full thrust, drag, the acceleration that they leave unexplained, and the vertical R^2."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(states[:, ANGLES].T), np.cos(states[:, ANGLES].T)
    up = np.column_stack([cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr])
    push = windows.mean(up) * windows.mean(shares, delay).sum(axis=1, keepdims=True)
    causes = np.stack([push, -windows.mean(states[:, VELOCITY])], axis=2)
    felt = windows.slope(states[:, VELOCITY]) + np.array([0.0, 0.0, GRAVITY])
    # The last row holds drag at zero in a flight that is too slow to show it.
    design = np.vstack([causes.reshape(-1, 2), [0.0, 0.1 * np.sqrt(len(felt))]])
    (full_thrust, drag), _ = nnls(design, np.append(felt.ravel(), 0.0))
    if not full_thrust * shares.shape[1] > GRAVITY:
        raise InputError("its motor commands do not account for the vehicle staying up")
    left = felt - causes @ [full_thrust, drag]
    explained = 1 - left[:, 2].var() / max(felt[:, 2].var(), 1e-12)
    return float(full_thrust), float(drag), left, max(float(explained), 0.0)


def _noise(unexplained: Array) -> float:
    """The white noise that would leave as much over a window, on the worst axis."""
    return float(np.sqrt((unexplained**2).mean(axis=0).max() * _WINDOW / _NOISE_STEP))


def _measurement_noise(times: Array, states: Array) -> Array:
    """From second differences, taken 0.1 s apart for what was interpolated."""
    states = states.copy()
    states[:, ANGLES] = np.unwrap(states[:, ANGLES], axis=0)
    stride = max(1, round(0.1 / np.median(np.diff(times))))
    bends = [np.diff(states[::stride, :9], 2, axis=0), np.diff(states[:, RATES], 2, axis=0)]
    # A median passes over gaps. White noise gives 0.455 of 6 variances.
    return np.concatenate([np.median(bend**2, axis=0) for bend in bends]) / (0.455 * 6)
