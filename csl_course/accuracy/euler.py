"""Euler errors: by how much does a rule miss each of the model's equations?

In the state (X₋, Z) the rule chooses X. For each innovation ε′ that tomorrow may bring, it also
says what will be chosen then. The error is

    E Γ(X′(ε′), X, X₋, Z′(ε′), Z),

with the expectation taken by Gauss–Hermite quadrature. The exact rule makes it zero everywhere.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csl_course.core.domain import check_residuals
from csl_course.core.errors import ModelError, whole_number
from csl_course.core.progress import steps
from csl_course.core.rule import Rule
from csl_course.core.simulation import visited_states
from csl_course.core.states import read_states, state_names
from csl_course.numerics.arrays import Array
from csl_course.numerics.quadrature import gauss_hermite

MAX_POINTS = 100_000
BATCH = 1_000  # evaluations of the rule at a time


def euler_errors(
    rule: Rule, states: pd.DataFrame | Mapping[str, ArrayLike], nodes: int | None = None
) -> pd.DataFrame:
    """Left side less right side, in expectation: a row for each state, a column for each equation.

    Errors are in the units in which the equation is written; a ratio equal to one gives a relative
    error. Exogenous processes hold exactly and have no column.

    Args:
        states: A simulation, or some of its rows, for the states in which those periods began; or
            arrays by name, which broadcast as the arguments of a rule do.
        nodes: Quadrature nodes for each shock. The default is 5 for up to three shocks, 3 for up
            to five, and otherwise 2.
    """
    if not isinstance(rule, Rule):
        raise ModelError(
            "euler_errors needs a rule, such as solve_csl(model), and then the states."
        )
    model = rule.model
    index = None
    if isinstance(states, pd.DataFrame):
        index, states = states.index, _states_of_table(rule, states)
    X_before, Z, _ = read_states(model, states, rule._reads_non_states)

    pushes, weights = _quadrature(rule, nodes)
    size = max(1, BATCH // len(weights))
    errors = np.empty_like(X_before)
    for batch in steps(-(-len(Z) // size), "Euler errors"):
        rows = slice(batch * size, (batch + 1) * size)
        errors[rows] = _expected_residuals(rule, X_before[rows], Z[rows], pushes, weights)
    titles = model._system.titles
    return pd.DataFrame(errors[:, : len(titles)], index, titles)


def _expected_residuals(
    rule: Rule, X_before: Array, Z: Array, pushes: Array, weights: Array
) -> Array:
    model, count = rule.model, len(Z)
    X = rule._step(X_before, Z)
    X_before, X, Z = (np.repeat(array, len(weights), axis=0) for array in (X_before, X, Z))
    Z_next = model.exogenous.expected(Z) + np.tile(pushes, (count, 1))
    residuals = model._system.gamma(rule._step(X, Z_next), X, X_before, Z_next, Z, model._values)
    check_residuals(model, X_before, Z, residuals)
    return weights @ residuals.reshape(count, len(weights), X.shape[1])


def _quadrature(rule: Rule, nodes: int | None) -> tuple[Array, Array]:
    """How far each quadrature point pushes Z′ from its mean, and the point's weight."""
    law = rule.model.exogenous
    loadings = law.Omega @ law.impulses
    loadings = loadings[:, loadings.any(axis=0)]
    shocks = loadings.shape[1]
    if nodes is None:
        nodes = 5 if shocks <= 3 else 3 if shocks <= 5 else 2
    if whole_number(nodes, "nodes") ** shocks > MAX_POINTS:
        raise ModelError(
            f"{nodes} nodes for each of {shocks} shocks make more than {MAX_POINTS:,} points. "
            "Use fewer nodes, or set some standard deviations to zero."
        )
    points, weights = gauss_hermite(nodes, shocks)
    return points @ loadings.T, weights


def _states_of_table(rule: Rule, table: pd.DataFrame) -> Mapping[str, ArrayLike]:
    visited = visited_states(table)
    if visited is not None and list(visited) == state_names(rule.model):
        return visited
    return {name: table[name].to_numpy() for name in table if name not in rule.model.definitions}
