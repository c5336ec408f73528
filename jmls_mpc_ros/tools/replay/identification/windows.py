"""Means and slopes over short stretches of a flight.

Equations that are integrated over a window need no derivative of a noisy signal, and even out
thinly logged commands.
"""

import numpy as np

from jmls_mpc_ros.arrays import Array

WINDOW = 0.2  # s; two of a thin log's commands
LONGEST_STEP = 0.15  # s between samples, beyond which a window has a gap


class Windows:
    """Every stretch of about `length` that starts at a sample and has no gap."""

    def __init__(self, times: Array, length: float = WINDOW) -> None:
        self._times = times
        ends = np.searchsorted(times, times + 0.95 * length)
        gaps = np.append(0, np.cumsum(np.diff(times) > LONGEST_STEP))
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

    def spin_up(self, thrusts: Array, yaws: Array, delay: float) -> Array:
        """The yaw acceleration by the rotors' changes of speed, but for a factor.

        A rotor's speed goes with the root of its thrust, as `lagged` gives it. To speed up turns
        the body the way that its drag does, which is the sign of its entry in `yaws`.
        """
        middles = self._times + np.diff(self._times, append=self._times[-1]) / 2
        speeds = np.sqrt(np.maximum(thrusts, 0.0)) @ np.sign(yaws)
        return self.slope(np.interp(self._times - delay, middles, speeds)[:, None])[:, 0]


def lagged(times: Array, commands: Array, lags: Array) -> Array:
    """For each time constant, what first-order motors give on average until the next sample."""
    spans = np.maximum(np.diff(times, append=times[-1] + 1e-6), 1e-9)[:, None]
    spans = spans / np.maximum(lags, 1e-6)
    kept, mean_kept = np.exp(-spans)[..., None], (-np.expm1(-spans) / spans)[..., None]
    given = np.empty((len(lags), *commands.shape))
    motors = commands[0]
    for index, command in enumerate(commands):
        given[:, index] = command + mean_kept[index] * (motors - command)
        motors = command + kept[index] * (motors - command)
    return given
