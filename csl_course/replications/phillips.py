"""Phillips (2016), "Solving and Simulating Unbalanced Growth Models", section 3."""

from __future__ import annotations

import time

import numpy as np
import pandas as pd

from csl_course import Rule, euler_errors, models, solve_csl, solve_ssl
from csl_course.replications.table import Replication, side_by_side

MEASURES = "mean error", "largest error", "RMS error", "seconds"
BALANCED = {
    (0.013, "SSL"): (3.07e-4, 2.83e-3, 5.57e-4, 0.5756),
    (0.013, "CSL"): (-2.05e-5, 1.92e-4, 4.07e-5, 19.8033),
    (0.065, "SSL"): (2.30e-3, 3.27, 2.67e-2, 0.5813),
    (0.065, "CSL"): (1.42e-4, 4.51e-3, 2.87e-4, 20.4615),
    (0.0026, "SSL"): (5.62e-5, 4.08e-4, 1.04e-4, 0.5677),
    (0.0026, "CSL"): (-6.18e-6, 2.90e-5, 1.09e-5, 20.5493),
}
UNBALANCED = {
    0.013: (1.31e-4, 1.92e-3, 6.06e-3, 19.0936),
    0.065: (6.86e-4, 7.28e-3, 1.38e-2, 20.2386),
    0.0026: (3.14e-5, 1.08e-3, 3.25e-3, 19.4912),
}


def balanced() -> Replication:
    """Table 1: 10,000 periods."""
    rows: dict[object, list[float]] = {}
    for (omega, method), theirs in BALANCED.items():
        rule = (solve_ssl if method == "SSL" else solve_csl)(models.balanced_growth(omega=omega))
        rows[f"ω = {omega}", method] = _row(rule, theirs, seeds=1, periods=10_000, dropped=0)
    return Replication(
        "Phillips (2016), Table 1: balanced growth",
        side_by_side(rows, *MEASURES),
        "Both equations are pooled. Our errors grow with the square of ω, as a first-order "
        "method's must, and so CSL's advantage is about the same at every ω. The paper's errors "
        "grow more slowly, as they would if they held some sampling noise. Its advantage of almost "
        "100 at ω = 0.065 goes with one SSL error of 3.27, and does not reproduce.",
    )


def unbalanced() -> Replication:
    """Table 2: ten runs from k = 0.01, each of 1,000 periods after the first 50."""
    rows: dict[object, list[float]] = {}
    for omega, theirs in UNBALANCED.items():
        rule = solve_csl(models.unbalanced_growth(omega=omega))
        rows[f"ω = {omega}"] = _row(rule, theirs, seeds=10, periods=1_050, dropped=50, k=0.01)
    return Replication(
        "Phillips (2016), Table 2: unbalanced growth, by CSL",
        side_by_side(rows, *MEASURES),
        "Both equations are pooled. The paper's largest errors are below its root mean squares, "
        "which is impossible; those two rows may have been swapped. Our errors are mostly a bias "
        "that comes from growth itself, so they hardly fall with ω.",
    )


def _row(
    rule: Rule, theirs: tuple[float, ...], seeds: int, periods: int, dropped: int, **start: float
) -> list[float]:
    rule.simulate(periods, 0, start)  # so as to time it warm
    began = time.perf_counter()
    runs = [rule.simulate(periods, seed, start) for seed in range(seeds)]
    seconds = time.perf_counter() - began
    errors = pd.concat([euler_errors(rule, run[dropped:], nodes=3) for run in runs]).to_numpy()
    ours = errors.mean(), abs(errors).max(), np.sqrt(np.mean(errors**2)), seconds
    return np.column_stack([theirs, ours]).ravel().tolist()
