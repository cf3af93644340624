"""Expectations over independent standard normal variables, by Gauss–Hermite quadrature."""

from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import roots_hermitenorm

from csl_course.numerics.arrays import Array


@lru_cache(maxsize=16)
def gauss_hermite(nodes: int, dimensions: int) -> tuple[Array, Array]:
    """Points (one a row) and weights with E f(ε) ≈ Σ weight · f(point).

    Exact when f is a polynomial of degree at most 2·nodes − 1 in each variable.
    """
    line, weights = roots_hermitenorm(nodes)
    picks = np.array(list(product(range(nodes), repeat=dimensions)), dtype=int)
    return line[picks], (weights / weights.sum())[picks].prod(axis=1)
