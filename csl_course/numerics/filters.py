"""The Hodrick–Prescott filter, on data and as a gain at each frequency."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from csl_course.numerics.arrays import Array


def hp_cycle(data: Array, smoothing: float) -> Array:
    """Each column less the trend τ that minimizes Σ (data − τ)² + smoothing · Σ (Δ²τ)²."""
    n = len(data)
    second_difference = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (n - 2, n))
    normal = sparse.identity(n) + smoothing * second_difference.T @ second_difference
    trend: Array = splu(normal.tocsc(), "NATURAL").solve(data)
    return data - trend


def hp_gain(frequencies: Array, smoothing: float) -> Array:
    """The share of a wave's amplitude that `hp_cycle` keeps, far from the sample's ends."""
    penalty = 16 * smoothing * np.sin(frequencies / 2) ** 4
    return penalty / (1 + penalty)
