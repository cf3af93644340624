"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np
from scipy.optimize import fsolve

from csl_course import (
    models,
    solve_csl,
)

WRONG = {
    "rates": [("(theta - 1 + nu)", "(theta - 1)"), ("g_h, g + g_h", "g_h, g")],
    "step": [
        ("drift + N @ Z - Z", "N @ Z - Z"),
        ("drift + N @ Z - Z", "drift"),
        ("P = min(", "P = max("),
        ("np.eye(m)).T,", "np.eye(m)),"),
    ],
    "bias": [
        ("np.exp(GAMMA * g) / BETA", "1 / BETA"),
        ("np.exp(g * periods)", "np.exp(g * (periods - 1))"),
    ],
    "look-ahead": [
        ("last = csl_step(Gamma, chosen[-1], future[h], N, drift)", "last = chosen[-1]"),
        ("future[h], N, drift)", "future[h - 1], N, drift)"),
        ("tol=1e-10).x[0]", "tol=1e-10).x[-1]"),
    ],
}


def growth_rates(g, theta, nu):
    return np.linalg.solve([[theta - 1, nu], [-1, 1]], [g, g])


def csl_step(Gamma, k, Z, N, drift):
    point, m = np.array([k, k, k, *Z, *Z]), len(Z)

    def at(x):
        return Gamma(*x[:3], x[3:-m], x[-m:])

    F, G, H, *rest = ((at(point + d) - at(point - d)) / 2e-6 for d in 1e-6 * np.eye(len(point)))
    larger, now, total = max(np.roots([F, G, H]), key=abs), Z, 0
    for j in range(1, 600):
        later = drift + N @ now
        total += (at(point) + np.dot(rest, [*(later - Z), *(now - Z)])) / larger**j
        now = later
    return k + total / F


def bias(g, periods, step=None):
    model = models.two_sectors(g_goods=g, g_services=g)
    k = (0.35 / (np.exp(2.5 * g) / 0.96 - 0.95)) ** (1 / 0.65)
    return solve_csl(model).path(periods, {"k": k}).k.iloc[-1] / k / np.exp(g * periods) - 1


def look_ahead_step(Gamma, k, Z, N, drift, h):
    future = [Z]
    for _ in range(h):
        future.append(drift + N @ future[-1])

    def gaps(x):
        stocks = np.append(k, np.exp(x))
        exact = [Gamma(*stocks[t : t + 3][::-1], future[t + 1], future[t]) for t in range(h)]
        return [*exact, stocks[-1] - csl_step(Gamma, stocks[-2], future[h], N, drift)]

    return np.exp(fsolve(gaps, np.full(h + 1, np.log(k)), xtol=1e-9)[0])
