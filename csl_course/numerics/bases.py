"""Functions of one variable as weighted sums of basis functions, and of two as their products."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from csl_course.numerics.arrays import Array, Indices

CHUNK = 10_000  # points at a time, to bound memory


class Basis(ABC):
    """As many functions as there are `nodes`. Weights have one row for each function."""

    nodes: Array

    @abstractmethod
    def matrix(self, x: Array) -> Array:
        """Every function at every point."""

    @abstractmethod
    def fit(self, values: Array) -> Array:
        """The weights that give these values at the nodes."""

    @abstractmethod
    def combine(self, weights: Array, x: Array) -> Array:
        """The weighted sum at each point."""

    @abstractmethod
    def slope(self, weights: Array, x: Array) -> Array:
        """Its derivative."""

    @abstractmethod
    def times(self, x: Array, other: Array) -> Array | sparse.csr_array:
        """For each point, the product of every function with every entry in its row of `other`."""


class Chebyshev(Basis):
    """T₀ to Tₙ₋₁ on an interval. Well outside it, where they explode, they go on as lines."""

    def __init__(self, low: float, high: float, n: int, reach: float) -> None:
        self._centre, self._radius, self._reach = (low + high) / 2, (high - low) / 2, reach
        self._derivative = chebyshev.chebder(np.eye(n + 1, n))  # of the same size
        self.nodes = self._centre + self._radius * chebyshev.chebpts1(n)

    def matrix(self, x: Array) -> Array:
        inside, beyond = self._split(x)
        return inside + beyond[..., None] * (inside @ self._derivative) if beyond.any() else inside

    def fit(self, values: Array) -> Array:
        return np.tensordot(self._inverse, values, 1)

    def combine(self, weights: Array, x: Array) -> Array:
        return np.tensordot(self.matrix(x), weights, 1)

    def slope(self, weights: Array, x: Array) -> Array:
        return np.tensordot(self._split(x)[0] @ self._derivative, weights, 1) / self._radius

    def times(self, x: Array, other: Array) -> Array:
        return (self.matrix(x)[:, :, None] * other[:, None]).reshape(len(x), -1)

    def _split(self, x: Array) -> tuple[Array, Array]:
        scaled = (x - self._centre) / self._radius
        clipped = scaled.clip(-self._reach, self._reach)
        return chebyshev.chebvander(clipped, len(self.nodes) - 1), scaled - clipped

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self.matrix(self.nodes))


class Hats(Basis):
    """Each function is one at its own node and zero at the others: linear interpolation."""

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes

    def locate(self, x: Array) -> tuple[Indices, Array]:
        """The element that holds each point, or is nearest to it, and how far along it is."""
        left = self.nodes[1:-1].searchsorted(x, "right")
        return left, (x - self.nodes[left]) / (self.nodes[left + 1] - self.nodes[left])

    def matrix(self, x: Array) -> Array:
        return self.combine(np.eye(len(self.nodes)), x)

    def fit(self, values: Array) -> Array:
        return values

    def combine(self, weights: Array, x: Array) -> Array:
        left, share = self.locate(x)
        share = share.reshape(share.shape + (1,) * (weights.ndim - 1))
        return (1 - share) * weights[left] + share * weights[left + 1]

    def slope(self, weights: Array, x: Array) -> Array:
        left, _ = self.locate(x)
        return ((weights[left + 1] - weights[left]).T / np.diff(self.nodes)[left]).T

    def times(self, x: Array, other: Array) -> sparse.csr_array:
        left, share = self.locate(x)
        width = other.shape[1]
        values = np.hstack([(1 - share)[:, None] * other, share[:, None] * other])
        rows, columns = values.nonzero()
        places = rows, left[rows] * width + columns
        return sparse.csr_array((values[rows, columns], places), (len(x), len(self.nodes) * width))


class Surface(NamedTuple):
    """f(x, y) = Σ weights[i, j] · firstᵢ(x) · secondⱼ(y), where each weight is a vector."""

    first: Basis
    second: Basis
    weights: Array

    @classmethod
    def through(cls, first: Basis, second: Basis, values: Array) -> Surface:
        """The surface with these values at the `pairs` of nodes."""
        table = first.fit(values.reshape(len(first.nodes), len(second.nodes), -1))
        return cls(first, second, second.fit(table.swapaxes(0, 1)).swapaxes(0, 1))

    def __call__(self, x: Array, y: Array) -> Array:
        values = np.empty((len(x), self.weights.shape[2]))
        for start in range(0, len(x), CHUNK):
            part = slice(start, start + CHUNK)
            across = self.second.matrix(y[part])[:, None]
            values[part] = (across @ self.first.combine(self.weights, x[part]))[:, 0]
        return values


def pairs(x: Array, y: Array) -> tuple[Array, Array]:
    """Every x with every y, the y changing fastest."""
    return np.repeat(x, len(y)), np.tile(y, len(x))
