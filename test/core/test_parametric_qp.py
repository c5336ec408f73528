import numpy as np
import pytest

from jmls_mpc_ros.core import dense_qp, parametric_qp
from jmls_mpc_ros.core.small_qp import solve_small_qp


@pytest.mark.parametrize("with_daqp", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_it_gives_clarabels_answer_as_the_parameters_wander(seed, with_daqp, monkeypatch):
    if not with_daqp:
        monkeypatch.setattr(dense_qp, "_DAQP", None)
    random = np.random.default_rng(seed)
    M, W, G = (random.standard_normal(shape) for shape in ((8, 4), (8, 3), (7, 4)))
    g = random.uniform(0.1, 1, 7)
    problem = parametric_qp.ParametricLeastSquares(
        M, W, G, g, np.eye(len(M.T), len(M.T) + len(W.T))
    )
    for point in np.cumsum(0.3 * random.standard_normal((60, 2)), axis=0):
        p = np.append(point, 1)
        expected = solve_small_qp(M.T @ M, -M.T @ W @ p, (G[:0], g[:0]), (G, g - np.inf, g))
        np.testing.assert_allclose(problem.solve(p), expected, atol=1e-4)
