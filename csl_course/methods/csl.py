"""Current-state linearization (CSL): expand afresh in every period, about today's state.

Evans and Phillips (2015); Phillips (2016). Expand Γ(X′, X, X₋, Z′, Z) about (X₋, X₋, X₋, Z, Z), and
solve for X̃ = U + P X̃₋ + Q Z̃. Today's state is the point of expansion, so X̃₋ = Z̃ = 0 and

    X = X₋ + U,      U = −[F (I + P) + G]⁻¹ [T + (F Q + L)(E Z′ − Z)].

P takes the roots of smallest modulus, even when they exceed one: it has to serve for one period,
not for ever. No steady state is needed. The price is that tomorrow is assumed to follow today's
P, Q and U, which is a poor forecast when the state moves fast.
"""

from __future__ import annotations

import numpy as np

from csl_course.core.coefficients import solve_coefficients
from csl_course.core.errors import SolutionError
from csl_course.core.linearization import Logs, expand, moved, read_logs
from csl_course.core.model import Model
from csl_course.core.progress import steps
from csl_course.core.rule import Rule
from csl_course.core.states import as_model, described
from csl_course.numerics.arrays import Array, Mask


def solve_csl(model: Model, logs: Logs = False) -> Rule:
    """Linearize about the current state, wherever the rule is used.

    `logs` is True to expand every endogenous variable in logs, or names some of them. Results are
    in levels either way. A variable that is not a state is expanded about its previous value.
    """
    return CSLRule(model, read_logs(as_model(model), logs))


class CSLRule(Rule):
    _reads_non_states = True

    def __init__(self, model: Model, in_logs: Mask) -> None:
        super().__init__(model, "CSL in logs" if in_logs.any() else "CSL")
        self._in_logs = in_logs

    def _step(self, X_before: Array, Z: Array) -> Array:
        U = np.empty_like(X_before)
        expansions = expand(self.model, X_before, Z, self._in_logs)
        for i, matrices in zip(steps(len(U), "Linearizing"), expansions, strict=True):
            try:
                U[i] = solve_coefficients(matrices, self.model._system.X, stable=False).U
            except SolutionError as error:
                state = described(self.model, X_before[i], Z[i])
                raise type(error)(f"CSL has no step from {state}. {error}", error.roots) from None
        return moved(X_before, U, self._in_logs)
