"""Two ways to find the best point of a grid in every state, without trying them all."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from csl_course.methods.grids.planner import Planner
from csl_course.numerics.arrays import Array, Indices
from csl_course.numerics.bases import pairs

REACH = 3  # a discrete V is not quite concave, so the nearest neighbours would not do

#: For each state: the position of its best choice, that choice's utility, and U.
Best = tuple[Indices, Array, Array]


class Grid:
    """Every pair of u and z, in one long list."""

    def __init__(self, planner: Planner, u_nodes: Array, z_nodes: Array) -> None:
        self.planner, self.u_nodes, self.z_nodes = planner, u_nodes, z_nodes
        self.shape = len(u_nodes), len(z_nodes)
        self.u, self.z = pairs(u_nodes, z_nodes)
        self.columns = np.tile(np.arange(len(z_nodes)), len(u_nodes))

    def utility(self, states: Indices, choices: Indices, guess: Array) -> tuple[Array, Array]:
        return self.planner.utility(self.u[states], self.z[states], self.u_nodes[choices], guess)


def best_by_monotonicity(grid: Grid, future: Array) -> Best:
    """Solve the poorest and the richest state, then the one half-way between two solved ones."""
    n, m = grid.shape
    best, utility = np.zeros(n * m, dtype=int), np.empty(n * m)
    U = np.tile(grid.planner.region.U_bar, (n * m, 1))

    def search(rows: Indices, low: Indices, high: Indices) -> None:
        states = (rows[:, None] * m + np.arange(m)).ravel()
        counts = abs(high - low).ravel() + 1
        starts, owners = counts.cumsum() - counts, np.repeat(np.arange(len(states)), counts)
        choices = (np.minimum(low, high).ravel() - starts)[owners] + np.arange(len(owners))
        values, tried = grid.utility(states[owners], choices, U[states[owners]])
        totals = values + future[choices, grid.columns[states[owners]]]
        tops = np.flatnonzero(totals == np.maximum.reduceat(totals, starts)[owners])
        winners = tops[tops.searchsorted(starts)]
        best[states], utility[states], U[states] = choices[winners], values[winners], tried[winners]

    solved, table = np.array([0, n - 1]), best.reshape(n, m)
    search(solved, np.zeros((2, m), dtype=int), np.full((2, m), n - 1))
    while len(solved) < n:
        apart = np.diff(solved) > 1
        below, above = solved[:-1][apart], solved[1:][apart]
        middle = (below + above) // 2
        controls = U.reshape(n, m, -1)
        controls[middle] = (controls[below] + controls[above]) / 2
        search(middle, table[below], table[above])
        solved = np.union1d(solved, middle)
    return best, utility, U


def search_nearby(grid: Grid, U: Array) -> Callable[[Array], Best]:
    """A search of a window around each choice. Utilities are kept until the window has to move."""
    n, m = grid.shape
    width, state = min(2 * REACH + 1, n), grid.planner.region.state
    everywhere = np.arange(n * m)
    first, utilities = np.empty(n * m, dtype=int), np.empty((width, n * m))
    best = np.full(n * m, -1)

    def centre(states: Indices, on: Indices) -> None:
        first[states] = (on - REACH).clip(0, n - width)
        guess = U[states]
        for i in range(width):
            utilities[i, states], guess = grid.utility(states, first[states] + i, guess)

    def search(future: Array) -> Best:
        offsets, states = np.empty(n * m, dtype=int), everywhere
        for _ in range(n):
            places = first[states] * m + grid.columns[states]
            top, offset = np.full(len(states), -np.inf), np.zeros(len(states), dtype=int)
            for i in range(width):
                totals = utilities[i, states] + future.take(places + i * m)
                offset[totals > top] = i
                np.maximum(top, totals, out=top)
            offsets[states] = offset
            at_left = (offset == 0) & (first[states] > 0)
            states = states[at_left | ((offset == width - 1) & (first[states] < n - width))]
            if not len(states):
                break
            centre(states, first[states] + offsets[states])
        changed = np.flatnonzero(first + offsets != best)
        best[:] = first + offsets
        U[changed] = grid.utility(changed, best[changed], U[changed])[1]
        return best, utilities[offsets, everywhere], U

    centre(everywhere, ((grid.u_nodes[1:] + grid.u_nodes[:-1]) / 2).searchsorted(U[:, state]))
    return search
