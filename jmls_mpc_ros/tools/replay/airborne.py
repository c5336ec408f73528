"""When a vehicle was in the air.

The ground carries part of the weight, which looks like a fault. PX4's land detector is late for
this purpose at both ends: it lets go as the motors spin up, and confirms a landing seconds after.
"""

import itertools
from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.tools.replay.ulog_samples import UlogSample
from jmls_mpc_ros.vehicles.rigid_state import PITCH, RATES, ROLL

_SPACING = 90_000_000  # ns between the samples that are looked at
_IDLE = 0.05  # no motor above this command: not flying, whatever the detector says
_CLEAR_HEIGHT = 0.3  # m above the place of take-off
_CARRYING = 0.9  # share of the usual thrust, below which the ground is taking over
_TOUCHDOWN = 0.5  # s from first contact until the thrust falls that far
# Beyond these the vehicle is falling, and not landing: rad, m/s, rad/s.
_CALM_TILT, _CALM_SPEED, _CALM_RATE = 0.5, 2.0, 3.0


class Airborne(NamedTuple):
    origin: int  # ns, the first sample's stamp
    spans: list[tuple[float, float]]  # s from the origin
    logged: float  # s, in the air or not
    low: Array  # the corners of the box that was flown in
    high: Array
    ends_in_air: bool

    @property
    def duration(self) -> float:
        return sum(end - start for start, end in self.spans)

    def covers(self, stamp: int) -> bool:
        time = (stamp - self.origin) * 1e-9
        return any(start <= time <= end for start, end in self.spans)


def find_airborne(samples: Iterable[UlogSample]) -> Airborne:
    origin, last, table = 0, None, array("d")
    for stamp, state, commands, _, landed, _ in samples:
        if last is None:
            origin = stamp
        elif stamp - last < _SPACING:
            continue
        last = stamp
        calm = (
            np.hypot(state[ROLL], state[PITCH]) < _CALM_TILT
            and abs(state[8]) < _CALM_SPEED
            and np.abs(state[RATES]).max() < _CALM_RATE
        )
        flying = not landed and commands.max() > _IDLE
        table.extend([(stamp - origin) * 1e-9, *state[:3], commands.sum(), calm, flying])
    rows = np.array(table).reshape(-1, 7)
    times, places, (thrusts, calms, flies) = rows[:, 0], rows[:, 1:4], rows[:, 4:].T

    spans, inside, end = [], np.zeros(len(rows), dtype=bool), 0
    for flying, run in itertools.groupby(flies):
        start, end = end, end + len(list(run))
        if not flying:
            continue
        first, final = start, end - 1
        # A detector that let go at rest saw a take-off. Otherwise the motors paused in the air.
        if start > 0 and calms[start - 1]:
            clear = np.abs(places[start:end, 2] - places[start - 1, 2]) > _CLEAR_HEIGHT
            first += int(clear.argmax()) if clear.any() else end - start
        if end < len(rows) and first < final:
            # The upper quartile, as a long wait on the ground would pull a median down.
            carrying = _CARRYING * np.percentile(thrusts[first:end], 75)
            while final > first and calms[final] and thrusts[final] < carrying:
                final -= 1
            touchdown = times[final] - _TOUCHDOWN
            while final > first and calms[final] and times[final] > touchdown:
                final -= 1
        if first < final:
            spans.append((float(times[first]), float(times[final])))
            inside[first : final + 1] = True
    flown = places[inside] if spans else np.zeros((1, 3))
    logged = float(times.max(initial=0.0))
    ends_in_air = bool(inside[-1:].any())
    return Airborne(origin, spans, logged, flown.min(axis=0), flown.max(axis=0), ends_in_air)
