"""Running a rule forward in time."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csl_course.core.domain import check_residuals
from csl_course.core.errors import CourseError, ModelError, SimulationError, unknown, whole_number
from csl_course.core.model import Model
from csl_course.core.progress import steps
from csl_course.core.states import state_names
from csl_course.numerics.arrays import Array

if TYPE_CHECKING:
    from csl_course.core.rule import Rule


def run(rule: Rule, X_start: Array, Z_start: Array, innovations: Array) -> pd.DataFrame:
    model, periods = rule.model, len(innovations)
    law = model.exogenous
    X = np.empty((periods + 1, len(X_start)))  # row t is carried into period t
    X[0] = X_start
    Z = innovations @ law.Omega.T
    Z[0] += Z_start

    done, failure = 0, None
    with np.errstate(all="ignore"):
        for t in steps(periods, f"Simulating by {rule.method}"):
            if t > 0:
                Z[t] += law.expected(Z[t - 1])
            try:
                X[t + 1] = rule._step(X[t : t + 1], Z[t : t + 1])
            except CourseError as error:
                failure = error
                break
            done = t + 1

    try:
        path = _table(rule, X, Z, done)
    except CourseError:  # the economy left its domain before the rule itself failed
        done = bisect_left(range(done), True, key=lambda t: bool(_problem(rule, X, Z, t + 1)))
        failure, path = _problem(rule, X, Z, done + 1), _table(rule, X, Z, done)
    if failure:
        raise SimulationError(
            f"The {rule.method} simulation stopped in period {done}. {failure} "
            "The periods before that are kept in this error's `path`.",
            done,
            path,
        ) from failure
    return path


def draw_innovations(model: Model, periods: int, seed: int | None) -> Array:
    """None in row 0, which belongs to `start`. A longer run begins with a shorter run's draws."""
    generator = np.random.default_rng(None if seed is None else whole_number(seed, "seed", 0))
    draws = np.zeros((periods, len(model.shocks)))
    draws[1:] = generator.standard_normal(draws[1:].shape)
    return draws @ model.exogenous.impulses.T


def read_innovations(model: Model, periods: int, shocks: Mapping[str, ArrayLike]) -> Array:
    if not hasattr(shocks, "keys"):
        raise ModelError('Give shocks by name, as in {"e": [0.01, 0.0, -0.01]}.')
    names = list(model.shocks)
    innovations = np.zeros((periods, len(names)))
    for name, values in dict(shocks).items():
        if name not in names:
            raise ModelError(unknown("shock", name, names))
        column = np.asarray(values)
        if (
            column.shape != (periods,)
            or column.dtype.kind not in "iuf"
            or not np.isfinite(column).all()
        ):
            raise ModelError(
                f"The shock {name} needs {periods} finite numbers, one for each period."
            )
        innovations[:, names.index(name)] = column
    return innovations


@dataclass(frozen=True, eq=False, repr=False)
class _Record:
    """The state in which each period of a simulation began, which its table does not show."""

    states: dict[str, Array]
    shown: dict[str, Array]

    def __deepcopy__(self, _: object) -> _Record:
        return self  # pandas would copy it at every operation on the table


def visited_states(table: pd.DataFrame) -> dict[str, Array] | None:
    """The states behind some rows of a simulation, or None if the table is anything else."""
    record = table.attrs.get("visited")
    if not isinstance(record, _Record) or table.index.name != "period":
        return None
    rows = pd.RangeIndex(len(next(iter(record.states.values())))).get_indexer(table.index)
    untouched = (rows >= 0).all() and all(
        np.array_equal(table[name], column[rows])
        for name, column in record.shown.items()
        if name in table
    )
    return {name: column[rows] for name, column in record.states.items()} if untouched else None


def _table(rule: Rule, X: Array, Z: Array, periods: int) -> pd.DataFrame:
    model, system = rule.model, rule.model._system
    X_before, X, Z = X[:periods], X[1 : periods + 1], Z[:periods]
    values = rule._report(X_before, X, Z)
    # An equation that looks ahead can be checked a period later, when all its values are known.
    residuals = system.gamma(X[1:], X[:-1], X_before[:-1], Z[1:], Z[:-1], model._values)
    check_residuals(model, X_before[1:], Z[1:], residuals)

    index = pd.RangeIndex(periods, name="period")
    table = pd.DataFrame(values, index, list(system.outputs), copy=True)
    table.attrs["visited"] = _Record(
        dict(zip(state_names(model), [*X_before.T, *Z.T], strict=True)),
        dict(zip(model.variables, values.T, strict=False)),
    )
    return table


def _problem(rule: Rule, X: Array, Z: Array, periods: int) -> CourseError | None:
    try:
        _table(rule, X, Z, periods)
    except CourseError as error:
        return error
    return None
