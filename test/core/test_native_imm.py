import copy
import pickle

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.core.imm import Imm, NativeImm


def covariance(random, *shape):
    root = random.standard_normal((*shape, shape[-1]))
    return root @ root.swapaxes(-1, -2) / shape[-1] + 0.01 * np.eye(shape[-1])


@pytest.mark.parametrize("seed", range(40))
def test_native_imm_matches_the_python_one(seed):
    random = np.random.default_rng(seed)
    modes, n, p = (int(size) for size in random.integers(1, (9, 30, 14)))
    transition = (
        np.triu(random.random((modes, modes))) if seed % 2 else random.random((modes, modes))
    )
    transition /= transition.sum(axis=1, keepdims=True)
    belief = np.eye(modes)[seed % modes]  # with a triangular chain, the modes before it stay at 0
    start = (random.standard_normal(n), covariance(random, n), belief)
    filters = Imm(modes, n), NativeImm(compiled.CORE, modes, n, p)
    for imm in filters:
        imm.restart(*start)
    for step in range(8):
        count = random.choice([1, modes])
        jacobians = np.eye(n) + 0.1 * random.standard_normal((count, n, n))
        noise, push = covariance(random, count, n), random.standard_normal((modes, n))
        H, R = random.standard_normal((count, p, n)), covariance(random, p)
        innovations = random.standard_normal((modes, p)) * (1e4 if step == 3 else 1)
        for imm in filters:
            imm.mix(transition)
            imm.predict(imm.states + push, jacobians, noise)
            assert imm.correct(innovations, H, R, 100.0, step != 5) == (step != 3)
        python, native = ((imm.belief, imm.states, *imm.combined()) for imm in filters)
        for ours, theirs in zip(native, python, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-9, rtol=1e-9)
        assert ((native[0] == 0) == (python[0] == 0)).all()


@pytest.mark.parametrize("seed", range(20))
def test_native_and_python_short_cuts_match_the_full_steps(seed):
    random = np.random.default_rng(seed)
    modes, p, extra, drifting = (int(size) for size in random.integers(1, (12, 14, 3, 24)))
    moving, n = p + extra, p + extra + drifting
    full, *quick = Imm(modes, n), Imm(modes, n), NativeImm(compiled.CORE, modes, n, p)
    start = (random.standard_normal(n), covariance(random, n), random.dirichlet(np.ones(modes)))
    for imm in (full, *quick):
        imm.restart(*start)
    for _ in range(4):
        jacobians, noise = np.tile(np.eye(n), (modes, 1, 1)), np.zeros((modes, n, n))
        jacobians[:, :moving] += 0.1 * random.standard_normal((modes, moving, n))
        drifts, rest = random.random((modes, drifting)), np.arange(moving, n)
        noise[:, :moving, :moving], noise[:, rest, rest] = covariance(random, modes, moving), drifts
        states, innovations = (random.standard_normal((modes, size)) for size in (n, p))
        R = covariance(random, p)
        full.predict(states, jacobians, noise)
        full.correct(innovations, np.eye(p, n), R, 100.0)
        for imm in quick:
            parts = jacobians[:, :moving].copy(), noise[:, :moving, :moving].copy(), drifts
            imm.predict_first(states.copy(), *parts)
            imm.correct(innovations, None, R, 100.0)
            for ours, theirs in zip(imm.combined(), full.combined(), strict=True):
                np.testing.assert_allclose(ours, theirs, atol=1e-9, rtol=1e-9)


def test_native_imm_refuses_what_the_python_one_does():
    imm = NativeImm(compiled.CORE, 2, 3, 1)
    imm.restart(np.zeros(3), np.eye(3), np.array([0.5, 0.5]))
    with pytest.raises(np.linalg.LinAlgError):
        imm.correct(np.zeros((2, 1)), np.ones((1, 1, 3)), -9 * np.eye(1), 10.0)
    with pytest.raises(ValueError, match="H has 2 entries on axis 2, expected 3"):
        imm.correct(np.zeros((2, 1)), np.ones((1, 1, 2)), np.eye(1), 10.0)


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda given: pickle.loads(pickle.dumps(given))]
)
def test_native_estimator_can_be_copied_and_the_copy_goes_its_own_way(duplicate):
    first = jm.Estimator(jm.load_scenario("hexacopter"))
    measurements, thrusts = (
        0.01 * np.random.default_rng(0).standard_normal((5, 12)),
        np.full(6, 2.5),
    )
    for measurement in measurements[:4]:
        first.update(measurement, thrusts)
    second = duplicate(first)
    ours, theirs = (estimator.update(measurements[4], thrusts) for estimator in (first, second))
    for name in ("state", "belief", "covariance"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))


def test_native_imm_takes_integers_and_one_matrix_for_every_mode_as_the_python_one_does():
    filters = Imm(2, 2), NativeImm(compiled.CORE, 2, 2, 1)
    for imm in filters:
        imm.restart(np.array([1, 2]), np.eye(2, dtype=int), np.array([0.5, 0.5]))
        imm.predict(np.array([[1, 2], [3, 4]]), np.eye(2, dtype=np.float32), np.eye(2))
        assert imm.correct(np.array([[1], [2]]), np.array([[1, 0]]), np.array([[1]]), 10.0)
    np.testing.assert_allclose(filters[1].combined()[1], filters[0].combined()[1])
