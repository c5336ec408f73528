"""A whole log at 10 Hz: enough to tell flight from the ground, and small enough to hold."""

from array import array
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RIGID_BODY

STEP = 0.1  # s between rows

_GAP = 0.25  # s between samples, beyond which the rows on either side are not compared


class Observed(NamedTuple):
    """One measurement, and what else the log says of its time."""

    stamp: int  # ns
    state: Array
    lifts: Array  # in proportion to each rotor's commanded thrust; NaN if unknown
    landed: bool  # by PX4's land detector
    located: bool  # whether the horizontal position and velocity are valid


class Track(NamedTuple):
    """Each row is the mean over one step. A row of NaN stands for a gap."""

    origin: int  # ns, the stamp of time 0
    starts: Array  # s from the origin, of each row's first sample
    ends: Array  # and of its last
    landed: Mask
    located: Mask
    states: Array  # the angles do not wrap
    lifts: Array


def track_of(samples: Iterable[Observed], rotors: int, start: int | None = None) -> Track:
    """`start` is the stamp of time 0. Default: the first sample's."""
    table, width = array("d"), 4 + RIGID_BODY + rotors
    origin, group = 0, list[Observed]()

    def close() -> None:
        stamps, states, lifts, landed, located = zip(*group, strict=True)
        block = np.array(states)
        block[:, ANGLES] = _unwrapped(block[:, ANGLES])
        times = [(stamp - origin) * 1e-9 for stamp in (stamps[0], stamps[-1])]
        means = [*block.mean(axis=0), *np.mean(lifts, axis=0)]
        table.extend([*times, any(landed), all(located), *means])

    for sample in samples:
        if not group:
            origin = sample.stamp if start is None else start
        elif (sample.stamp - group[0].stamp) * 1e-9 > 0.95 * STEP:
            close()
            if (sample.stamp - group[-1].stamp) * 1e-9 > _GAP:
                table.extend([np.nan] * width)
            group.clear()
        group.append(sample)
    if group:
        close()
    rows = np.array(table).reshape(-1, width)
    states, present = rows[:, 4 : 4 + RIGID_BODY], np.isfinite(rows[:, 0])
    states[present, ANGLES] = _unwrapped(states[present, ANGLES])
    lifts = rows[:, 4 + RIGID_BODY :]
    return Track(origin, rows[:, 0], rows[:, 1], rows[:, 2] == 1, rows[:, 3] == 1, states, lifts)


def runs(mask: Mask) -> list[slice]:
    """Each unbroken stretch of True."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], mask, [False]]))).tolist()
    return [slice(*pair) for pair in zip(edges[::2], edges[1::2], strict=True)]


def around(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """For each row, those within `reach` of it along a new last axis. The end rows repeat."""
    places = np.arange(len(values))[:, None] + np.arange(-reach, reach + 1)
    return np.moveaxis(values[places.clip(0, len(values) - 1)], 1, -1)


def _unwrapped(angles: Array) -> Array:
    turns = np.round((angles[1:] - angles[:-1]) / (2 * np.pi)).cumsum(axis=0)
    return np.vstack([angles[:1], angles[1:] - 2 * np.pi * turns])
