"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

WRONG = {
    "units": [
        ("(-1 / gamma)", "(1 / gamma)"),
        ("1 - ratio ** (-1 / gamma)", "(ratio - 1) / gamma"),
    ],
    "euler": [
        ("BETA * weights", "weights"),
        ("RHO * z + sigma * nodes", "RHO * z + 0 * nodes"),
        ("RHO * z + sigma", "z + sigma"),
        ("rule(k_now, z_next)", "rule(k, z_next)"),
        ("/ weights.sum()", " / 1"),
    ],
    "statistic": [
        ("return T * B", "return B"),
        ("(1 - j / (lags + 1)) *", ""),
        ("(C + C.T)", "2 * C"),
        ("(lags + 1))", "lags)"),
    ],
    "solow": [("np.mean(errors**2)", "np.mean(errors) ** 2"), ("np.sqrt(best.fun)", "best.fun")],
}


def in_consumption_units(ratio, gamma):
    return 1 - brentq(lambda share: ratio * share**gamma - 1, 0.1, 10)


def euler_error(rule, k, z, delta, gamma, sigma=0.013):
    def consumed(k, z):
        return np.exp(z) * k**0.35 + (1 - delta) * k - rule(k, z)

    e, chosen = np.linspace(-8, 8, 65), rule(k, z)
    later = 0.815 * z + sigma * e
    value = consumed(chosen, later) ** -gamma * (1 + 0.35 * np.exp(later) * chosen**-0.65 - delta)
    return 1 - (0.96 * np.average(value, weights=norm.pdf(e))) ** (-1 / gamma) / consumed(k, z)


def statistic(u, h, lags):
    g, t = u[:, None] * h, np.arange(len(u))
    kernel = np.maximum(1 - abs(t - t[:, None]) / (lags + 1), 0)
    return g.sum(axis=0) @ np.linalg.inv(g.T @ kernel @ g) @ g.sum(axis=0)


def best_saving_rate(stocks, delta, gamma):
    def size(s):
        def rule(k, z):
            return s * np.exp(z) * k**0.35 + (1 - delta) * k

        return np.linalg.norm([euler_error(rule, k, 0, delta, gamma) for k in stocks])

    s = brentq(lambda s: size(s + 1e-6) - size(s - 1e-6), 0.05, 0.6)
    return [s, size(s) / len(stocks) ** 0.5]
