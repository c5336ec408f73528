"""The part of a log that a model may be measured against: in the air, and before any fault."""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.tools.replay.identification.windows import LONGEST_STEP, Windows
from jmls_mpc_ros.tools.replay.survey import Survey

SHORTEST_FLIGHT = 1.0  # s; five windows of the fit, end to end

_MOST_SAMPLES = 30_000  # ten minutes at 50 Hz, which bounds the fit's time
_TUMBLED = 0.4  # the cosine of a tilt of 66 degrees, which PX4 does not ask for outside acro
_BEFORE_A_TUMBLE = 1.5  # s left out, as its cause may be a stall too brief for the fault test
_BEFORE_A_FAULT = 0.4  # s left out, as a thin log shows a fault up to three samples late


class HealthyFlight(NamedTuple):
    """Rows of a `Track`."""

    times: Array
    states: Array
    lifts: Array
    stopped_at: float | None  # s, the time from which a rotor seemed lost

    @property
    def seconds(self) -> float:
        return float(np.minimum(np.diff(self.times), LONGEST_STEP).sum())

    @property
    def is_enough(self) -> bool:
        return self.seconds >= 0.9 * SHORTEST_FLIGHT and len(Windows(self.times).starts) >= 5


def healthy_flight(survey: Survey) -> HealthyFlight:
    track = survey.track
    onsets = [each.finding["time"] for each in survey.faults if each.finding]
    onsets += [each.idled_at for each in survey.faults if each.idled_at is not None]
    tumbling = track.times[survey.replayed & (track.uprightness < _TUMBLED)]
    ends = [onset - _BEFORE_A_FAULT for onset in onsets]
    # A fault that the test has timed explains the tumble that follows it.
    if len(tumbling) and not any(onset <= tumbling[0] for onset in onsets):
        ends.append(float(tumbling[0]) - _BEFORE_A_TUMBLE)
    stopped_at = min(ends, default=None)
    kept = survey.replayed & np.isfinite(track.lifts).all(axis=1)
    if stopped_at is not None:
        kept &= track.times < stopped_at
    track = track.rows(kept).rows(slice(_MOST_SAMPLES))
    return HealthyFlight(track.times, track.states, track.lifts, stopped_at)
