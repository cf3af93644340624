"""Matrix quadratics built from a known P, as (A λ − B)(λ − P), and solved again."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from csl_course.numerics.quadratic import NoSolution, Obstacle, solve_quadratic

SEEDS = range(40)


def rotation(modulus, angle):
    return modulus * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def disguised(blocks, rng):
    """A full matrix with the blocks' eigenvalues, by a well-conditioned change of basis."""
    matrix = block_diag(*blocks)
    basis = np.linalg.qr(rng.normal(size=matrix.shape))[0] * rng.uniform(0.5, 2, len(matrix))
    return basis @ matrix @ np.linalg.inv(basis)


SMALL_ROOTS = {
    "real": lambda rng: list(rng.uniform(-0.95, 0.95, 3)),
    "complex": lambda rng: [rotation(rng.uniform(0.2, 0.95), rng.uniform(0.2, 3)), 0.4],
    "repeated": lambda rng: [0.7, 0.7, 0.7],
    "defective": lambda rng: [np.array([[0.6, 1], [0, 0.6]]), rng.uniform(-0.9, 0.9)],
    "zero": lambda rng: [0.0, 0.0, rng.uniform(0.1, 0.9)],
    "nilpotent": lambda rng: [np.array([[0.0, 1], [0, 0]]), 0.5],
    "above one": lambda rng: [1.0, 1.04, rng.uniform(0, 0.9)],
}
# Their reciprocals, so that zero stands for an infinite root.
LARGE_ROOTS = {
    "real": lambda rng: list(rng.uniform(0.1, 0.9, 3)),
    "complex": lambda rng: [rotation(0.8, rng.uniform(0.2, 3)), -0.5],
    "infinite": lambda rng: [0.0, 0.0, 0.8],
    "all infinite": lambda rng: [0.0, 0.0, 0.0],
}


def quadratic(P, reciprocals, rng):
    """F, G and H of B (R λ − I)(λ − P), whose other roots are the reciprocals of R's."""
    B = disguised(list(rng.uniform(0.5, 2, len(P))), rng)
    A = B @ reciprocals
    return A, -(A @ P + B), B @ P


@pytest.mark.parametrize("large", LARGE_ROOTS)
@pytest.mark.parametrize("small", SMALL_ROOTS)
@pytest.mark.parametrize("decades", [0, 12], ids=["well scaled", "badly scaled"])
def test_recovers_a_known_solution(small, large, decades):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        P = disguised(SMALL_ROOTS[small](rng), rng)
        matrices = quadratic(P, disguised(LARGE_ROOTS[large](rng), rng), rng)
        rows, units = 10 ** rng.uniform(-decades, decades, (2, 3))
        found = solve_quadratic(*(rows[:, None] * matrix * units for matrix in matrices)).P
        np.testing.assert_allclose(units[:, None] * found / units, P, atol=1e-9, err_msg=f"{seed=}")


@pytest.mark.parametrize("n", [1, 2, 10, 40])
def test_any_size_and_all_its_roots(n):
    rng = np.random.default_rng(n)
    small, reciprocals = np.sort(rng.uniform(0.05, 0.95, (2, n)))
    P = disguised(list(small), rng)
    solution = solve_quadratic(*quadratic(P, disguised(list(reciprocals), rng), rng))
    np.testing.assert_allclose(solution.P, P, atol=1e-10)
    np.testing.assert_allclose(solution.roots, [*small, *1 / reciprocals[::-1]], rtol=1e-8)


@pytest.mark.parametrize(
    ("F", "G", "H", "obstacle"),
    [
        ([[1]], [[-1]], [[1]], Obstacle.COMPLEX_PAIR),
        ([[1]], [[0]], [[-0.25]], Obstacle.TIE),
        ([[0]], [[0]], [[1]], Obstacle.TOO_FEW_FINITE),
        (np.zeros((2, 2)), np.ones((2, 2)), np.ones((2, 2)), Obstacle.SINGULAR),
        (np.eye(2), np.diag([-0.5, -5]), np.diag([0.06, 6]), Obstacle.RANK),
    ],
)
def test_names_the_obstacle(F, G, H, obstacle):
    with pytest.raises(NoSolution) as failure:
        solve_quadratic(*(np.array(matrix, dtype=float) for matrix in (F, G, H)))
    assert failure.value.obstacle is obstacle
