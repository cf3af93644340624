import numpy as np
import pytest

from csl_course.numerics.quadrature import gauss_hermite


def test_normal_moments_are_exact_up_to_twice_the_nodes():
    points, weights = gauss_hermite(4, 2)
    x, y = points.T
    assert [weights @ x**p for p in range(8)] == pytest.approx([1, 0, 1, 0, 3, 0, 15, 0], abs=1e-12)
    assert weights @ (x**2 * y**4) == pytest.approx(3)


def test_no_shocks_leave_one_certain_point():
    points, weights = gauss_hermite(5, 0)
    assert points.shape == (1, 0)
    np.testing.assert_array_equal(weights, [1.0])
