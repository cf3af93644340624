"""One real linear system, straight from LAPACK."""

import numpy as np
from scipy.linalg import lapack

from csl_course.numerics.arrays import Array


def solve(A: Array, B: Array) -> Array:
    """A⁻¹B. This is np.linalg.solve, at a fraction of its cost on small matrices."""
    if B.size == 0:
        return B
    X: Array
    _, _, X, singular = lapack.dgesv(A, B)
    if singular:
        raise np.linalg.LinAlgError("Singular matrix")
    return X
