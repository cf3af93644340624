"""Steady-state linearization (SSL): expand once, about the steady state.

There the residual T is zero and Z is not expected to move, so U = 0 and

    X̃ = P X̃₋ + Q Z̃,

in deviations from the steady state. P must take exactly the stable roots. The rule is right to
first order at the steady state, and its error grows with the square of the distance from it.
"""

from __future__ import annotations

import numpy as np

from csl_course.core.diagnosis import check_processes_stable
from csl_course.core.linearization import Linearization, Logs, check_logs, moved, read_logs
from csl_course.core.model import Model
from csl_course.core.rule import Rule
from csl_course.core.states import as_model
from csl_course.numerics.arrays import Array, Mask


def solve_ssl(model: Model, logs: Logs = False) -> SSLRule:
    """Linearize about the steady state.

    `logs` is True to expand every endogenous variable in logs, or names some of them. Results are
    in levels either way.
    """
    return SSLRule(model, read_logs(as_model(model), logs))


class SSLRule(Rule):
    """A `Rule` with its `P`, `Q` and `roots`, and the `linearization` that they come from."""

    def __init__(self, model: Model, in_logs: Mask) -> None:
        super().__init__(model, "SSL in logs" if in_logs.any() else "SSL")
        self._in_logs = in_logs
        self._X_bar, self._Z_bar, _ = model._steady_state
        check_processes_stable(model.exogenous.names, model.exogenous.N)
        self.linearization = Linearization(model, self._X_bar, self._Z_bar, in_logs)
        self.P, self.Q, _, self.roots = self.linearization.solve(stable=True)

    def _step(self, X_before: Array, Z: Array) -> Array:
        deviation = self._deviation(X_before) @ self.P.T + (Z - self._Z_bar) @ self.Q.T
        return moved(self._X_bar, deviation, self._in_logs)

    def _deviation(self, X: Array) -> Array:
        logs = self._in_logs
        deviation = X - self._X_bar
        if logs.any():
            check_logs(self.model, X, logs)
            deviation[:, logs] = np.log(X[:, logs] / self._X_bar[logs])
        return deviation
