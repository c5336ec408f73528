"""A cost and a limit on the input's change, through a longer state [x; u_last; change]:

    u_last+ = u,        change+ = u - u_last

The cost is then a weight on a state, and the limit is a row on one, so no solver knows of either.
"""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics


class InputRate:
    """Lengthens a plant's state, dynamics and cost by its last input and that input's change.

    `weight` is on the change in a step, and `limit` is per second. With neither, nothing changes.
    """

    def __init__(self, states: int, inputs: int, weight: Array | None, limit: Array | None) -> None:
        self.weight, self.limit = weight, limit
        self.is_used = weight is not None or limit is not None
        self.size = states + 2 * inputs * self.is_used
        self._states, self._changes = states, slice(states + inputs, self.size)
        # From a plant's [x; u] at rest to the longer state.
        self.at_rest = np.eye(self.size, states + inputs)

    def dynamics(self, plant: Dynamics) -> Dynamics:
        """Of one mode, or of any stack."""
        if not self.is_used:
            return plant
        *stack, n, m = plant.B.shape
        A, B = np.zeros((*stack, self.size, self.size)), np.zeros((*stack, self.size, m))
        c = np.zeros((*stack, self.size))
        A[..., :n, :n], B[..., :n, :], c[..., :n] = plant
        A[..., self._changes, n : n + m] = -np.eye(m)
        B[..., n : n + m, :] = B[..., self._changes, :] = np.eye(m)
        return Dynamics(A, B, c)

    def state_weight(self, Q: Array) -> Array:
        longer = np.pad(Q, (0, self.size - self._states))
        if self.weight is not None:
            longer[self._changes, self._changes] = self.weight
        return longer

    def rows(self, seconds: float) -> SafeSet:
        """The limit, for steps of this length."""
        if self.limit is None:
            return SafeSet(np.zeros((0, self.size)), *np.zeros((3, 0)))
        most = self.limit * seconds
        return SafeSet(np.eye(self.size)[self._changes], -most, most, np.ones(len(most)))

    def state(self, plant_state: Array, last_input: Array) -> Array:
        if not self.is_used:
            return plant_state
        return np.concatenate([plant_state, last_input, np.zeros(len(last_input))])

    def limited(self, command: Array, last_input: Array, seconds: float) -> Array:
        """The nearest input that may follow `last_input` after this time."""
        if self.limit is None:
            return command
        most = self.limit * seconds
        return np.minimum(np.maximum(command, last_input - most), last_input + most)
