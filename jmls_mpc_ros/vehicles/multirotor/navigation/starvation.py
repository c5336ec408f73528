"""Telling a sensor that has lost its returns from a scene that has lost its obstacles.

Each cloud replaces the last, so a starved scan would erase a wall. Its count of returns is
therefore compared with what earlier scans lead one to expect at the vehicle's position.
"""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import STARVATION

# Multiples of the golden ratio, as a fixed stride could pick one beam of an organised scan.
_PICKS = (np.arange(STARVATION.samples) * (math.sqrt(5) - 1) / 2) % 1


class _Reference(NamedTuple):
    """The fullest scan from one place."""

    returns: int
    samples: Array  # N x 3, in the world
    squared_ranges: Array  # of the samples, from that place, m^2
    near: int  # how many of the samples were near it


class StarvationMonitor:
    """Refuses a scan that has far fewer returns than the scans from nearby lead it to expect.

    A surface is near within `reach`, m, where it can bound a region.
    """

    def __init__(self, reach: float) -> None:
        self._squared_reach = reach**2
        self._references: dict[tuple[int, ...], _Reference] = {}  # the newest last
        self._last_time = -math.inf
        self._last_returns = 0
        self._in_a_row = 0

    def is_scan(self, time: float, lifetime: float, aboard: bool, empty: bool) -> bool:
        """Whether the next cloud is a sensor's. Any other is a map, which may be of any size.

        A sensor is aboard, or its clouds go stale quickly (`lifetime`, s), or they have come in a
        stream. An empty map after a pause ends the stream, as no sensor would send one.
        """
        if aboard or lifetime <= STARVATION.scan_period:
            return True
        pause, self._last_time = abs(time - self._last_time), time
        if pause > STARVATION.scan_period and (empty or self._in_a_row < STARVATION.stream):
            self._references.clear()
            self._in_a_row = 0
        if pause > 0:
            self._in_a_row += 1
        return self._in_a_row >= STARVATION.stream

    def is_thin(self, returns: int, position: Array) -> bool:
        """Whether a scan is too sparse to replace the last. Raises InputError if it is starved."""
        expected = self._expected_returns(position)
        # A sudden loss is starvation however far away the surfaces were.
        before = self._last_returns if STARVATION.starved * self._last_returns >= 1 else 0
        if returns < STARVATION.starved * max(expected, before):
            share = f"{STARVATION.starved:.0%}"
            fault = f"it is starved, as if blinded, with under {share} of the usual returns"
            if self._in_a_row:
                fault += (
                    f"; if it is a smaller map, pause for over {STARVATION.scan_period:g} s, "
                    "and give an empty one first"
                )
            raise InputError(fault)
        return returns < STARVATION.thin * expected

    def remember(self, returns: int, around: Array, position: Array) -> None:
        """Take in a cloud that was accepted. `around` has its points around the vehicle."""
        self._last_returns = returns
        if not len(around):
            return
        samples = around[(_PICKS * len(around)).astype(int)]
        squared_ranges = np.square(samples - position).sum(axis=1)
        near = int(np.count_nonzero(squared_ranges < self._squared_reach))
        reference = _Reference(returns, samples, squared_ranges, near)
        station = tuple(np.round(position / STARVATION.station).astype(int).tolist())
        rival = self._references.pop(station, reference)
        self._references[station] = max(reference, rival, key=_fullness)
        if len(self._references) > STARVATION.stations:
            del self._references[next(iter(self._references))]

    def _expected_returns(self, position: Array) -> float:
        """The most that any reference scan predicts.

        It predicts its own count, times the share of its near surfaces that are near still. A
        surface gives returns as 1 / range^2, so one that is left behind is soon not missed.
        """
        if not self._references:
            return 0.0
        returns, samples, then, near_then = map(
            np.array, zip(*self._references.values(), strict=True)
        )
        now = np.square(samples - position).sum(axis=2)
        near = now < self._squared_reach
        apparent = (near * then / np.maximum(now, 1e-9)).sum(axis=1)
        shares = np.minimum(near.sum(axis=1), apparent) / np.maximum(near_then, 1)
        return float((returns * np.minimum(shares, 1.0)).max())


def _fullness(reference: _Reference) -> tuple[int, int]:
    return reference.returns * reference.near, reference.returns
