"""Many small problems at once: roots by Newton's method, and maxima by golden section."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from csl_course.numerics.arrays import Array, Indices, Mask

GOLDEN = (np.sqrt(5) - 1) / 2


@np.errstate(all="ignore")
def solve_each(
    equations: Callable[[Array, Indices], tuple[Array, Array]],
    start: Array,
    scales: Array,
    tolerance: float = 1e-7,
    limit: int = 40,
) -> tuple[Array, Mask]:
    """A root for each row of `start`, and whether it was found.

    `equations(x, rows)` gives those rows' residuals and Jacobians, with NaN where x is out of
    bounds. No step is longer than `scales`, and one that leads out of bounds is halved. A row is
    done after a step below `tolerance` times the scale, which leaves an error of about its square.
    """
    x, steps = start.copy(), np.zeros_like(start)
    found = np.zeros(len(x), dtype=bool)
    rows = np.arange(len(x))
    for _ in range(limit):
        residuals, slopes = equations(x[rows], rows)
        step = -_solve_small(slopes, residuals)
        size = abs(step / scales).max(axis=1, initial=0)
        step /= np.maximum(size, 1)[:, None]
        lost = ~np.isfinite(size)
        half = steps[rows[lost]] / 2
        steps[rows], step[lost] = step, -half
        steps[rows[lost]] = half
        x[rows] += step
        found[rows] = size < tolerance
        rows = rows[~found[rows] & step.any(axis=1)]
        if not len(rows):
            break
    return x, found


def _solve_small(A: Array, b: Array) -> Array:
    """A x = b for each row, with NaN or infinity where A is singular."""
    if b.shape[1] == 1:
        return b / A[:, 0]
    if b.shape[1] == 2:  # Cramer's rule is many times faster than a call to LAPACK for each
        (p, q), (r, s) = A.transpose(1, 2, 0)
        return (
            np.array([s * b[:, 0] - q * b[:, 1], p * b[:, 1] - r * b[:, 0]]) / (p * s - q * r)
        ).T
    x = np.full_like(b, np.nan)
    regular = np.isfinite(np.linalg.slogdet(A)[1])
    x[regular] = np.linalg.solve(A[regular], b[regular, :, None])[..., 0]
    return x


def maximize_each(f: Callable[[Array], Array], low: Array, high: Array, steps: int) -> Array:
    """Where a single-peaked f is largest in each interval. On a tie the search goes left."""
    near, far = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    f_near, f_far = f(near), f(far)
    for _ in range(steps):
        left = f_near >= f_far
        low, high = np.where(left, low, near), np.where(left, far, high)
        new = np.where(left, high - GOLDEN * (high - low), low + GOLDEN * (high - low))
        f_new = f(new)
        near, far = np.where(left, new, far), np.where(left, near, new)
        f_near, f_far = np.where(left, f_new, f_far), np.where(left, f_near, f_new)
    return np.where(f_near >= f_far, near, far)
