"""Which parameter values give a unique stable equilibrium?"""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csl_course.core.errors import (
    CourseError,
    IndeterminacyError,
    ModelError,
    NoStableSolutionError,
    SteadyStateError,
    unknown,
)
from csl_course.core.model import Model
from csl_course.core.progress import steps
from csl_course.core.states import as_model
from csl_course.methods.ssl import solve_ssl

FAILURES: dict[type, str] = {
    IndeterminacyError: "indeterminate",
    NoStableSolutionError: "explosive",
    SteadyStateError: "no steady state",
}


def determinacy_map(model: Model, /, **grids: ArrayLike) -> pd.DataFrame:
    """A verdict for each pair of values of two parameters: the first across, the second down.

    Each is "determinate", "indeterminate", "explosive", "no steady state" or, where the equations
    are singular or undefined, "degenerate".
    """
    for name in grids:
        if name not in as_model(model).parameters:
            raise ModelError(unknown("parameter", name, model.parameters))
    axes = [np.asarray(values) for values in grids.values()]
    if len(axes) != 2 or any(
        axis.ndim != 1 or axis.dtype.kind not in "iuf" or not np.isfinite(axis).all()
        for axis in axes
    ):
        raise ModelError("Give a list of numbers for each of two parameters: a=[0, 1], b=[2, 3].")
    (across, down), (columns, rows) = grids, axes

    def verdict(**values: float) -> str:
        try:
            solve_ssl(model.with_parameters(**values))
        except CourseError as error:
            return FAILURES.get(type(error), "degenerate")
        return "determinate"

    table = [
        [verdict(**{across: value, down: rows[i]}) for value in columns]
        for i in steps(len(rows), "Mapping determinacy")
    ]
    return pd.DataFrame(table, pd.Index(rows, name=down), pd.Index(columns, name=across))
