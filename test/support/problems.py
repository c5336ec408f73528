"""Random consensus problems as raw data, and their solution by Clarabel on a form of its own."""

import clarabel
import numpy as np
from scipy import sparse

from jmls_mpc_ros.core.problem import Barriers, Bounds, Box, Cost, Problem, Query, Targets
from jmls_mpc_ros.core.system import Dynamics
from support.remembered import remembered

KINDS = ("constant", "time_varying", "degenerate", "badly_scaled", "wide")


class RandomProblems:
    """Problems of one size, as a controller meets them: each keeps some parts of the last."""

    def __init__(self, seed, kind, size=1):
        self.random = random = np.random.default_rng([seed, KINDS.index(kind)])
        self.kind = kind
        self.M, self.H = int(random.integers(1, 5)), int(random.integers(1, 8 * size + 1))
        self.n, self.m = int(random.integers(1, 6 * size)), int(random.integers(1, 3 * size + 1))
        self.r = int(random.integers(0 if kind == "degenerate" else 1, 5))
        if kind == "wide":  # past every block size of the C
            self.H = int(random.integers(1, 4))
            self.n, self.m, self.r = (int(count) for count in random.integers(1, (34, 22, 30)))
        self._last = None
        self._scaled = {}
        spread = 3 if kind == "badly_scaled" else 0
        self.state_unit, self.input_unit = (
            10 ** random.uniform(-spread, spread, count) for count in (self.n, self.m)
        )
        self.row_unit = 10 ** random.uniform(-spread / 3, spread, self.r)
        self.cost_unit = 10 ** random.uniform(-2 * spread, 2 * spread)

    def next(self):
        """The problem in sensible units, and the same one as the solver gets it."""
        random, last = self.random, self._last
        parts = {
            name: getattr(last, name) if last and random.random() < 0.7 else make()
            for name, make in (
                ("dynamics", self._dynamics),
                ("cost", self._cost),
                ("box", self._box),
                ("targets", self._targets),
            )
        }
        barriers = last.barriers if last and random.random() < 0.7 else self._barriers()
        same_walls = last and barriers is last.barriers and random.random() < 0.6
        bounds = last.bounds if same_walls else self._bounds(barriers)
        state = 0.25 * random.standard_normal(self.n) / self.n**0.5
        if last and random.random() < 0.5:
            state = last.state + 0.1 * state
        query = last.query if last and random.random() < 0.5 else self._query()
        self._last = Problem(
            self.H, barriers=barriers, bounds=bounds, state=state, query=query, **parts
        )
        return self._last, self._in_own_units(self._last)

    def _chance(self, odds=0.3):
        return self.kind == "degenerate" and self.random.random() < odds

    def _noise(self, size, modes, steps, *shape):
        varies = self.kind != "constant" and self.random.random() < 0.8
        return size * self.random.standard_normal((modes, steps if varies else 1, *shape))

    def _dynamics(self):
        random, M, H, n, m = self.random, self.M, self.H, self.n, self.m
        A = np.eye(n) + 0.15 * random.standard_normal((n, n)) / n**0.5
        B = 0.5 * random.standard_normal((n, m)) * random.choice([1, 1, 0.5, 0], (M, 1, 1, m))
        A, B = A + self._noise(0.03, M, H, n, n), B * (1 + self._noise(0.1, M, H, n, m))
        c = self._noise(0.02, M, H, n) + 0.12 * random.standard_normal((M, 1, n)) / n**0.5
        if self._chance():  # two inputs that do the same
            B[..., -1] = B[..., 0]
        if self._chance():  # two modes that are the same
            A[-1], B[-1], c[-1] = A[0], B[0], c[0]
        if self._chance():  # a state that inputs reach only later
            B[:, :, 0] = 0
        return Dynamics(A, B, c)

    def _cost(self):
        random, n, m = self.random, self.n, self.m
        roots = random.standard_normal((2, self.M, n, 1 if self._chance() else n))
        Q, terminal = roots @ roots.swapaxes(2, 3) * (not self._chance(0.1))
        mixing = random.standard_normal((m, m)) * random.choice([0, 0.3])
        least = 1e-3 if self.kind == "badly_scaled" else 0.05
        return Cost(Q, terminal, np.diag(least ** random.random(m)) + mixing @ mixing.T)

    def _box(self):
        low, high = -self.random.uniform(0.3, 2, self.m), self.random.uniform(0.3, 2, self.m)
        if self._chance():
            low[0] = high[0] = 0.1
        return Box(low, high)

    def _targets(self):
        return Targets(
            self._noise(1.5, self.M, self.H, self.n), self._noise(0.5, self.M, self.H, self.m)
        )

    def _barriers(self):
        random, H, r = self.random, self.H, self.r
        modes = random.choice([1, self.M])
        normals = random.standard_normal((r, self.n)) + self._noise(0.02, modes, H + 1, r, self.n)
        keep = np.tile(random.uniform(0.4, 0.9, r), (1, H, 1))
        keep[:, : random.integers(0, 2)] = 0
        if r > 1 and self._chance(0.6):  # the same wall twice
            normals[:, :, 1], keep[:, :, 1] = normals[:, :, 0], keep[:, :, 0]
        if r and self._chance():
            normals[:, :, -1] = np.eye(self.n)[0] * self.random.choice([0, 1])
        return Barriers(normals, keep)

    def _bounds(self, barriers):
        gamma = 1 - barriers.keep
        walls = 1 + self._noise(0.05, 1, self.H, self.r) * (not self._chance(0.7))
        lower = np.where(self.random.random(self.r) < 0.7, -gamma * walls, -np.inf)
        upper = gamma * walls
        if self.r and self._chance():  # a row that is held to one value, at the last step
            lower[:, -1, 0] = upper[:, -1, 0] = 0.1
        return Bounds(lower, upper)

    def _query(self):
        random = self.random
        modes = [mode for mode in range(self.M) if random.random() < 0.85] or [0]
        weights = random.dirichlet(np.ones(len(modes)))
        if random.random() < 0.4:
            floor = 1e-6 if self.kind == "badly_scaled" else 1e-4
            weights = np.where(weights < weights.max(), floor, 1.0)
        return Query(tuple(modes), tuple((weights / weights.max()).tolist()))

    def _in_own_units(self, problem):
        x, u, row, cost = self.state_unit, self.input_unit, self.row_unit, self.cost_unit
        rescale = {
            "dynamics": lambda A, B, c: (x[:, None] * A / x, x[:, None] * B / u, x * c),
            "cost": lambda Q, T, R: (
                cost * Q / np.outer(x, x),
                cost * T / np.outer(x, x),
                cost * R / np.outer(u, u),
            ),
            "box": lambda low, high: (u * low, u * high),
            "barriers": lambda normals, keep: (row[:, None] * normals / x, keep),
            "bounds": lambda lower, upper: (row * lower, row * upper),
            "targets": lambda target, trim: (x * target, u * trim),
        }
        for name, change in rescale.items():
            part = getattr(problem, name)
            if self._scaled.get(name, (None,))[0] is not part:
                self._scaled[name] = (part, part._make(change(*part)))
        return problem._replace(
            state=x * problem.state, **{name: pair[1] for name, pair in self._scaled.items()}
        )


def _entry(stack, mode, step):
    return stack[mode % len(stack), step % stack.shape[1]]


@remembered
def clarabel_input(problem, h, softness=None):
    """The first input at consensus horizon h, or None if infeasible. Shares no product code."""
    H, (modes, weights), m = problem.horizon, problem.query, len(problem.cost.R)
    slacks = 0 if softness is None else len(softness)
    size = len(modes) * H * (m + slacks)
    fresh = iter(np.eye(size, size + 1))  # each variable, as a row over [variables; 1]
    one = np.eye(size + 1)[-1]
    cost, rows, shared = np.zeros((size + 1, size + 1)), [], []
    for position, (mode, weight) in enumerate(zip(modes, weights, strict=True)):
        x = np.outer(problem.state, one)
        for k in range(H):
            A, B, c, target, trim, keep, lower, upper = (
                _entry(stack, mode, k)
                for stack in (
                    *problem.dynamics,
                    *problem.targets,
                    problem.barriers.keep,
                    *problem.bounds,
                )
            )
            if position and k < h:
                u = shared[k]
            else:
                u = np.array([next(fresh) for _ in range(m)])
                shared.append(u)
                rows += [
                    u - np.outer(problem.box.input_max, one),
                    np.outer(problem.box.input_min, one) - u,
                ]
            following = A @ x + B @ u + np.outer(c, one)
            now, then = (_entry(problem.barriers.normals, mode, step) for step in (k, k + 1))
            value = then @ following - keep[:, None] * (now @ x)
            if slacks:
                slack = np.array([next(fresh) for _ in range(slacks)])
                value, cost = value + softness[:, None] * slack, cost + weight * slack.T @ slack
            for sign, bound in ((1, upper), (-1, lower)):
                closed = np.isfinite(bound)
                rows.append(sign * (value[closed] - np.outer(bound[closed], one)))
            error, effort = following - np.outer(target, one), u - np.outer(trim, one)
            Q = (problem.cost.terminal if k == H - 1 else problem.cost.Q)[mode]
            cost += weight * (error.T @ Q @ error + effort.T @ problem.cost.R @ effort)
            x = following
    used, rows = np.flatnonzero(cost.diagonal()[:-1]), np.vstack(rows)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel = False, 1e-12, 1e-12
    if slacks:
        settings.tol_infeas_abs = settings.tol_infeas_rel = 0.0

    def solve(cost):
        hessian = sparse.csc_matrix(np.triu(cost[np.ix_(used, used)]))
        constraints = (
            sparse.csc_matrix(rows[:, used]),
            -rows[:, -1],
            [clarabel.NonnegativeConeT(len(rows))],
        )
        solution = clarabel.DefaultSolver(hessian, cost[used, -1], *constraints, settings).solve()
        return str(solution.status).removeprefix("Almost"), solution.x

    status, variables = solve(cost)
    if status == "Solved":
        return shared[0][:, used] @ variables
    # An infeasible QP can stall where its LP does not.
    assert "PrimalInfeasible" in (status, solve(0 * cost)[0]), "Clarabel cannot solve the reference"
    return None
