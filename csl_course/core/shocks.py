"""The exogenous block in numbers: Z′ = drift + N Z + Ω ε′, with normal innovations ε."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csl_course.core.errors import ModelError
from csl_course.numerics.arrays import Array
from csl_course.numerics.quadratic import Roots


@dataclass(frozen=True, eq=False)
class ExogenousLaw:
    """`impulses` is the lower Cholesky factor of ε's covariance, in the order of declaration."""

    names: tuple[str, ...]
    drift: Array
    N: Array
    Omega: Array
    impulses: Array

    def expected(self, Z: Array) -> Array:
        """E[Z′]. It equals the papers' Z̄ + N (Z − Z̄), but exists even when Z̄ does not."""
        return self.drift + Z @ self.N.T

    @cached_property
    def roots(self) -> Roots:
        return np.linalg.eigvals(self.N).astype(complex)


def cholesky_factor(
    deviations: Mapping[str, float], correlations: Sequence[tuple[tuple[str, str], float]]
) -> Array:
    """Lower triangular C with C Cᵀ the covariance. A shock may be switched off, or be redundant."""
    names = list(deviations)
    for name, deviation in deviations.items():
        if deviation < 0:
            raise ModelError(f"The standard deviation of {name} is negative: {deviation:g}.")
    target = np.eye(len(names))
    for (first, second), value in correlations:
        if abs(value) > 1:
            raise ModelError(f"The correlation of {first} and {second}, {value:g}, is beyond ±1.")
        i, j = names.index(first), names.index(second)
        target[i, j] = target[j, i] = value if deviations[first] and deviations[second] else 0.0

    # NumPy's own refuses a correlation of exactly ±1.
    factor = np.zeros_like(target)
    for j in range(len(names)):
        column = target[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > 1e-14:
            factor[j:, j] = column / np.sqrt(column[0])
    if abs(factor @ factor.T - target).max(initial=0) > 1e-7:
        raise ModelError(
            "The shocks' correlations contradict each other: no distribution has them."
        )
    return np.diag(list(deviations.values())) @ factor
