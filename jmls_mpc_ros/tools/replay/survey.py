"""What a multirotor's log shows before it is replayed, whatever its format."""

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.tools.replay.airborne import find_airborne
from jmls_mpc_ros.tools.replay.fault_test import find_faults
from jmls_mpc_ros.tools.replay.track import Track

_BRIEF = 0.1  # share of the flight with no valid position, below which that is simply left out


class Survey:
    """When the vehicle flew, whether its position can be used, and what hindsight finds.

    `arms` has each rotor's place, in arm lengths. Lifts that sum to `idle` cannot fly it.
    """

    def __init__(self, track: Track, arms: Array, idle: float) -> None:
        self.track = track
        self.airborne = find_airborne(track, arms, idle)
        self._in_air = self.airborne.covers(track.times)
        unlocated = ~track.located[self._in_air]
        self._unlocated_share = float(unlocated.mean()) if len(unlocated) else 0.0
        self.located = self._unlocated_share <= _BRIEF
        self.faults = [
            find_faults(track.rows((track.times >= start) & (track.times <= end)), arms)
            for start, end in self.airborne.spans
        ]

    @property
    def replayed(self) -> Mask:
        """The rows in free flight, less any brief spell with no valid position."""
        return np.asarray(self._in_air & (self.track.located | (not self.located)))

    def onset_notes(self) -> list[str]:
        """The estimator may confirm the same loss seconds later."""
        return [
            f"Hindsight dates the loss of rotor {finding['rotor']} to {finding['time']:.1f} s."
            for finding in filter(None, (each.finding for each in self.faults))
        ]

    def position_warning(self) -> str:
        if not self._unlocated_share:
            return ""
        told = (
            f"PX4 calls its horizontal position invalid (xy_valid, v_xy_valid) for "
            f"{self._unlocated_share * self.airborne.duration:.1f} s of the flight"
        )
        if self.located:
            return f"{told}; those are left out"
        return (
            f"{told}. So replay uses none of it: x and y read 0, only floors and ceilings count as "
            "walls, and the recomputed commands mean little"
        )
