"""One mode under its optimal feedback: the plan that the controller makes while no row binds."""

from itertools import accumulate

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core.pacing.equilibria import Equilibria
from jmls_mpc_ros.core.pacing.parameters import (
    CONTRACTION,
    GROWTH_IN_WINDOW,
    LARGEST_GROWTH,
    NOISE_DEVIATIONS,
    SETTLING_TIME_CONSTANTS,
)
from jmls_mpc_ros.core.pacing.terms import Noise, Terms
from jmls_mpc_ros.core.pacing.time_grid import powers_on_grid
from jmls_mpc_ros.core.system import Dynamics, joint_matrix
from jmls_mpc_ros.core.terminal_cost import optimal_gain, riccati_by_doubling

# Of the largest weight, on every state that must rest, so that the feedback sees each of them.
_LEAST_WEIGHT = 1e-9
_DOUBLINGS = 16  # 65,536 steps stand for all time
_POLE_TOLERANCE = 1e-6  # a pole this near the unit circle neither decays nor grows


class ClosedLoop:
    """The feedback u = u_rest - K (x - x_rest) toward an equilibrium z = [x_rest; u_rest].

    `response` and `inputs` are matrices on [x_0; z; 1]. Here x_0 is the problem's state, which is
    longer than the plant's if the input's rate counts. `inputs` gives each of u_0..u_{H-1}, and
    `response` gives [x_k; u_k; demands] for each k of `steps`.

    The demands must stay under `supply`. They are each input's effect and its rate, with both
    signs. A plan can spread a brief peak over its horizon, so each is a mean over the steps that
    follow k: a horizon of them, or fewer if an unstable mode would grow too much in that time.
    """

    def __init__(self, plant: Dynamics, terms: Terms) -> None:
        (n, m), rate, scales = plant.B.shape, terms.rate, terms.scales
        dynamics, Q = rate.dynamics(plant), rate.state_weight(terms.Q)
        sizes = np.concatenate([scales.states, scales.inputs, scales.inputs])[: rate.size]
        drifting = _drifting_states(dynamics.A, Q)
        self.terminal, K, poles = _regulator(dynamics, Q, terms.R, sizes, drifting)
        decaying = poles < 1 - _POLE_TOLERANCE
        self.sizes, self.drifting, self.stabilises = sizes[:n], drifting[:n], bool(decaying.all())
        self._decay_rate = 1 - poles[decaying].max(initial=0.0)  # the slowest, per step
        growth = max(np.abs(np.linalg.eigvals(plant.A)).max(), 1 + _POLE_TOLERANCE)
        self.is_unstable = growth > 1 + 100 * _POLE_TOLERANCE  # a repeated pole is less exact
        self.equilibria = Equilibria(plant, terms.goal_metric, terms.R, self.sizes, self.drifting)

        # The loop advances [x; f; 1], where u = f - Kx. `start` gives that from [x; z; 1].
        closed = joint_matrix(dynamics._replace(A=dynamics.A - dynamics.B @ K))
        forward = np.eye(m, n + m, n) + K @ rate.at_rest
        start = block_diag(np.eye(rate.size), forward, 1.0)
        now = np.eye(rate.size + m, len(closed))  # gives [x; u]
        now[rate.size :, : rate.size] = -K
        ahead = np.array(list(accumulate([closed] * (terms.horizon - 1), np.matmul, initial=now)))
        self.inputs = ahead[:, rate.size :] @ start

        demands, self.supply = _demands(self.equilibria.effect, terms)
        self.demands = demands @ np.vstack([rate.at_rest, np.eye(m, n + m, n)])  # at rest in z
        window = max(int(min(terms.horizon, np.log(GROWTH_IN_WINDOW) / np.log(growth))), 1)
        outputs = np.vstack([now[:n], now[rate.size :], demands @ ahead[:window].mean(axis=0)])
        settling = self.stabilises * SETTLING_TIME_CONSTANTS / self._decay_rate
        self.steps, powers = powers_on_grid(closed, max(settling, terms.horizon))
        self.response = self._slowed(outputs @ powers @ start)
        # What a move of z along each of the equilibria's directions adds to that.
        self.slopes = self.response[:, :, rate.size : -1] @ self.equilibria.directions
        feedback = closed[: rate.size, : rate.size] * ~drifting
        self._wander = _wander(terms.noise, feedback, outputs[: n + m, : rate.size], self.steps[-1])

    def noise_margins(self, columns: Array) -> Array:
        """How far noise moves each of these columns on [x; u] while the plant rests."""
        variances = np.add.reduce(self._wander.dot(columns) * columns)
        return NOISE_DEVIATIONS * np.sqrt(np.maximum(variances, 0.0))

    def _slowed(self, response: Array) -> Array:
        """With its distance from rest enlarged as time goes on, by `CONTRACTION`."""
        width = self.demands.shape[1]
        at_rest = np.zeros(response.shape[1:])
        at_rest[:, -1 - width : -1] = np.vstack([np.eye(width), self.demands])
        decayed = np.minimum(self._decay_rate * self.steps, SETTLING_TIME_CONSTANTS)
        gains = np.exp(CONTRACTION * decayed)[:, None].repeat(len(at_rest), axis=1)
        gains[:, np.flatnonzero(self.drifting)] = 1.0
        return at_rest + gains[:, :, None] * (response - at_rest)


def _demands(effect: Array, terms: Terms) -> tuple[Array, Array]:
    """Rows on the problem's [x; u] and their upper bounds, in shares of a half range or a limit."""
    (lowest, highest), rate = terms.box, terms.rate.rows(terms.step)
    effects = np.vstack([effect, -effect]) / np.tile(terms.scales.inputs, 2)[:, None]
    changes = np.vstack([rate.normals, -rate.normals]) / np.tile(rate.upper, 2)[:, None]
    rows = np.zeros((len(effects) + len(changes), terms.rate.size + len(effect)))
    rows[: len(effects), terms.rate.size :], rows[len(effects) :, : terms.rate.size] = (
        effects,
        changes,
    )
    most = np.maximum(effects * lowest, effects * highest).sum(axis=1)
    return rows, np.append(most, np.ones(len(changes)))


def _wander(noise: Noise | None, feedback: Array, outputs: Array, steps: int) -> Array:
    """The covariance of the plant's [x; u] after it has rested for so many steps."""
    if noise is None:
        return np.zeros((len(outputs),) * 2)
    estimate = np.pad(noise.correction, (0, len(feedback) - len(noise.correction)))
    for _ in range(int(steps).bit_length()):
        estimate, feedback = estimate + feedback @ estimate @ feedback.T, feedback @ feedback
    return outputs @ estimate @ outputs.T + np.pad(
        noise.error, (0, len(outputs) - len(noise.error))
    )


def _regulator(
    dynamics: Dynamics, Q: Array, R: Array, sizes: Array, drifting: Mask
) -> tuple[Array, Array, Array]:
    """P, K, and the sizes of the poles that are not a drifting state's. It is solved in x / sizes.

    A mode that cannot be stabilised gets the cost over a shorter time, or else just Q.
    """
    A, B = dynamics.A * sizes / sizes[:, None], dynamics.B / sizes[:, None]
    units, resting = np.outer(sizes, sizes), np.ix_(~drifting, ~drifting)
    stage = Q * units
    stage = stage + _LEAST_WEIGHT * (stage.max() or 1.0) * np.diag(~drifting)

    def over(doublings: int) -> tuple[Array, Array, Array]:
        P = riccati_by_doubling(A, B, stage, R, doublings)
        K = optimal_gain(A, B, R, P)
        return P / units, K / sizes, np.abs(np.linalg.eigvals((A - B @ K)[resting]))

    for doublings in (_DOUBLINGS, _DOUBLINGS // 2):
        try:
            with np.errstate(all="ignore"):
                P, K, poles = over(doublings)
        except np.linalg.LinAlgError:
            continue
        moderate = doublings < _DOUBLINGS and (P * units).max() < LARGEST_GROWTH * stage.max()
        if moderate or (poles < 1 - _POLE_TOLERANCE).all():
            return P, K, poles
    return over(0)


def _drifting_states(A: Array, Q: Array) -> Mask:
    """Integrators that have no weight and that nothing else needs, as a cruising car's position."""
    drifting = (np.diag(Q) == 0) & (np.abs(np.diag(A) - 1) < 1e-12)
    while (needed := drifting & A[~drifting].any(axis=0)).any():
        drifting &= ~needed
    return drifting
