"""A family of the filter's rows, kept as factors: written out, they would not fit in the cache."""

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices

_TIMES = 2  # further rows, for each that may be taken


class Rows:
    """One family of the filter's constraints, which finds those that a candidate breaks:

        |readout @ maps[b] @ windows[t] + common @ variables| <= rooms[b, t]    for every b and t

    b is a branch. Window t is the first few nodes of the plan from time t on, and a 1. So a row's
    number, less `len(readout)`, is that of the same future a period later.
    """

    def __init__(self, maps: Array, readout: Array, common: Array, rooms: Array) -> None:
        self._maps, self.readout, self._common = maps, readout, common
        self._times = rooms.shape[1]
        self._rooms = rooms.reshape(-1, len(readout)).T.copy()
        self._least_rooms, self._sizes = self._rooms.min(axis=1), np.abs(readout)
        self._to_nodes = maps.transpose(1, 0, 2).reshape(-1, maps.shape[2])

    def broken(self, windows: Array, variables: Array, tolerance: float, most: int) -> Indices:
        """The worst branch of each of the worst rows of `readout`, and then their worst times.

        Mending a jump at one time does little for the others, so those would take a round each.
        """
        readout, common = self.readout, self._common.dot(variables)
        nodes = self._to_nodes.dot(windows.T).reshape(readout.shape[1], -1)
        # Most rows hold over the whole box around the nodes, and need no closer look.
        low, high = nodes.min(axis=1), nodes.max(axis=1)
        largest = np.abs(readout.dot(high + low) / 2 + common) + self._sizes.dot(high - low) / 2
        (columns,) = np.nonzero(~(largest <= self._least_rooms))
        if not len(columns):
            return columns
        values, common = readout[columns].dot(nodes), common[columns]
        largest = np.maximum(values.max(axis=1) + common, -values.min(axis=1) - common)
        (near,) = np.nonzero(~(largest <= self._least_rooms[columns]))
        columns = columns[near]
        excess = np.abs(values[near] + common[near, None]) - self._rooms[columns]
        worst = excess.max(axis=1)
        (picked,) = np.nonzero(~(worst <= tolerance))
        if not len(picked):
            return picked
        picked = picked[np.argsort(worst[picked])[-most:]]
        excess = excess[picked].reshape(len(picked), -1, self._times)
        by_time, branches = excess.max(axis=1), excess.argmax(axis=1) * self._times
        numbers = (branches + np.arange(self._times)) * len(readout) + columns[picked, None]
        firsts = numbers[np.arange(len(picked)), by_time.argmax(axis=1)]
        order = np.argsort(-by_time, axis=None)[: _TIMES * most]
        return np.append(firsts, numbers.take(order[by_time.take(order) > tolerance]))

    def taken(self, numbers: Indices) -> tuple[Array, Indices, Array, Array]:
        """Those rows: on a window, that window's time, the rest in the variables, and the room."""
        branches, columns = np.divmod(numbers, len(self.readout))
        kinds, times = np.divmod(branches, self._times)
        on_window = (self.readout[columns, None] @ self._maps[kinds])[:, 0]
        return on_window, times, self._common[columns], self._rooms[columns, branches]
