"""A family of the filter's rows, kept as factors: written out, they would not fit in the cache."""

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices


class Rows:
    """|readout @ maps[b] @ windows[t] + common @ variables| <= rooms[b, t], for every b and t.

    Window t is the first few nodes of the plan from time t on, and a 1. So a row's number, less
    `len(readout)`, is that of the same future a period later.
    """

    def __init__(self, maps: Array, readout: Array, common: Array, rooms: Array) -> None:
        self._maps, self.readout, self._common = maps, readout, common
        self._times = rooms.shape[1]
        self._rooms = rooms.reshape(-1, len(readout))
        # The window's 1 is passed on, and takes `common` in.
        ones = np.tile(np.eye(1, maps.shape[2], maps.shape[2] - 1), (len(maps), 1, 1))
        self._to_nodes = np.concatenate([maps, ones], axis=1).transpose(0, 2, 1).copy()

    def broken(self, windows: Array, variables: Array, tolerance: float, most: int) -> Indices:
        """The worst branch of each of the worst rows of `readout`."""
        nodes = (windows @ self._to_nodes).reshape(len(self._rooms), -1)
        excess = nodes.dot(np.vstack([self.readout.T, self._common.dot(variables)]))
        np.subtract(np.abs(excess, out=excess), self._rooms, out=excess)
        if excess.max() <= tolerance:
            return np.zeros(0, np.intp)
        worst = excess.max(axis=0)
        columns = np.flatnonzero(~(worst <= tolerance))
        if len(columns) > most:
            columns = columns[np.argpartition(worst[columns], -most)[-most:]]
        return excess[:, columns].argmax(axis=0) * len(worst) + columns

    def taken(self, numbers: Indices, windows: Array) -> tuple[Array, Array]:
        """Those rows, in the variables, and their rooms. Here `windows` is a map from those."""
        branches, columns = np.divmod(numbers, len(self.readout))
        kinds, times = np.divmod(branches, self._times)
        rows = self.readout[columns, None] @ self._maps[kinds] @ windows[times]
        return rows[:, 0] + self._common[columns], self._rooms[branches, columns]
