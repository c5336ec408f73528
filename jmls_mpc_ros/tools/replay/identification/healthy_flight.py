"""The part of a flight that a model may be measured against: before any rotor is lost."""

import itertools
from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.tools.replay.identification.windows import LONGEST_STEP, Windows
from jmls_mpc_ros.tools.replay.support import GRAVITY
from jmls_mpc_ros.tools.replay.track import Observed
from jmls_mpc_ros.vehicles.rigid_state import PITCH, RATES, RIGID_BODY, ROLL

SHORTEST_FLIGHT = 1.0  # s

_MOST_SAMPLES = 30_000  # ten minutes at 50 Hz
_LOSS_WINDOW = 0.6  # s over which the torques must look like a lost rotor
_LEAST_LOSS = 0.03  # arm lengths by which a loss must move the centre of thrust
_LASTING, _LASTING_SHARE = 6.0, 0.8  # s for which that must go on, and the share of them
_TUMBLE_TIME, _TUMBLED = 1.5, 0.4  # s within which it may tumble instead, and the tilt's cosine
_GYRATION = 0.08  # m; a usual inertia per kg and arm length
_BEFORE_THE_DIP = 0.4  # s


class HealthyFlight(NamedTuple):
    times: Array  # s from the log's origin
    states: Array
    lifts: Array
    stopped_at: float | None  # the time from which a rotor seemed lost

    @property
    def seconds(self) -> float:
        return float(np.minimum(np.diff(self.times), LONGEST_STEP).sum())

    @property
    def is_enough(self) -> bool:
        return self.seconds >= 0.9 * SHORTEST_FLIGHT and len(Windows(self.times).starts) >= 5


def healthy_flight(
    samples: Iterable[Observed], origin: int, arms: Array, handled_at: float | None
) -> HealthyFlight:
    """The samples are in the air, and begin healthy. `handled_at` is a loss known already."""
    table = array("d")
    for sample in itertools.islice(samples, _MOST_SAMPLES):
        table.extend([(sample.stamp - origin) * 1e-9, *sample.state, *sample.lifts])
    rows = np.array(table).reshape(-1, 1 + RIGID_BODY + len(arms))
    times, states, lifts = rows[:, 0], rows[:, 1 : 1 + RIGID_BODY], rows[:, 1 + RIGID_BODY :]
    upright = np.cos(states[:, ROLL]) * np.cos(states[:, PITCH]) > _TUMBLED
    losses = _unanswered_loss(times, states, lifts, arms, times[~upright])
    losses += [] if handled_at is None else [handled_at - _BEFORE_THE_DIP]
    kept = upright & (times < min(losses, default=np.inf))
    return HealthyFlight(times[kept], states[kept], lifts[kept], min(losses, default=None))


def _unanswered_loss(
    times: Array, states: Array, lifts: Array, arms: Array, tumbling: Array
) -> list[float]:
    """When, if ever, the commands start to make up for one particular rotor, and do so for good.

    Gusts and fast flight look the same for a while.
    """
    windows = Windows(times, _LOSS_WINDOW) if len(times) else None
    if windows is None or not len(windows.starts):
        return []
    commanded = windows.mean(lifts)
    commanded /= np.maximum(commanded.sum(axis=1, keepdims=True), 1e-9)
    levers = arms[:, ::-1] * [1, -1]
    # The commanded torque that did not turn the vehicle, per weight and arm length.
    idle = commanded @ levers - _GYRATION * windows.slope(states[:, RATES])[:, :2] / GRAVITY
    starts = times[windows.starts]
    earlier = np.searchsorted(starts, starts - _LOSS_WINDOW, side="right")
    usual = np.cumsum(idle, axis=0)[np.maximum(earlier - 1, 0)] / np.maximum(earlier, 1)[:, None]

    def seems_lost(rows: slice, balance: Array) -> Array:
        # Losing a rotor idles its torque, and leaves the rest to balance about the centre of mass.
        lost = commanded[rows, :, None] * (levers - balance[..., None, :])
        size = np.linalg.norm(lost, axis=2)
        misfit = np.linalg.norm((idle[rows] - balance)[:, None, :] - lost, axis=2)
        return np.asarray((misfit < size / 2) & (size > _LEAST_LOSS))

    suspect = seems_lost(slice(None), usual).any(axis=1) & (starts >= times[0] + SHORTEST_FLIGHT)
    for row in np.flatnonzero(suspect):
        start = starts[row]
        ahead = slice(row, int(np.searchsorted(starts, start + _LASTING)))
        tumbles = ((tumbling > start) & (tumbling < start + _TUMBLE_TIME)).any()
        if tumbles or seems_lost(ahead, usual[row]).mean(axis=0).max() > _LASTING_SHARE:
            return [float(start)]
    return []
