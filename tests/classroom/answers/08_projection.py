"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np
from scipy.optimize import fsolve

from csl_course import (
    MarkovChain,
    Model,
    solve_chebyshev,
)

WRONG = {
    "basis": [
        ("2 * s * columns[-1] -", "s * columns[-1] -"),
        ("2 * (np.asarray(x) - low) / (high - low) - 1", "(np.asarray(x) - low) / (high - low)"),
        ("axis=-1", "axis=0"),
    ],
    "quadrature": [
        ("np.sqrt(3), 1 / 6", "np.sqrt(1.5), 1 / 6"),
        ("np.sqrt(3), 1 / 6", "np.sqrt(1.5), 1 / 3"),
    ],
    "collocation": [
        ("np.cos(np.pi * (np.arange(n) + 0.5) / n)", "np.linspace(-1, 1, n)"),
        ("low + (high - low) * (zeros + 1) / 2", "zeros"),
    ],
    "disaster": [
        ("np.log(0.96 * expected)", "np.log(expected)"),
        ("payoff = kept * (", "payoff = ("),
    ],
}


def basis(x, n, low, high):
    return np.transpose([np.polynomial.Chebyshev.basis(i, [low, high])(x) for i in range(n)])


def expectation(f, mean, sd):
    x, w = np.polynomial.hermite.hermgauss(3)
    return w @ f(mean + np.sqrt(2) * sd * x) / np.sqrt(np.pi)


def collocate(residual, n, low, high, guess):
    series = np.polynomial.Chebyshev
    nodes = series.basis(n, [low, high]).roots()
    values = fsolve(
        lambda v: residual(series.fit(nodes, v, n - 1), nodes), guess(nodes), xtol=1e-11
    )
    return series.fit(nodes, values, n - 1)


def consumption(k, p, loss, gamma):
    model = Model(
        ["0.96 * (c / c(+1))^gamma * x(+1) * (0.35 * (x(+1) * s)^(-0.65) + 0.95) = 1"],
        definitions={"c": "(x * s(-1))^0.35 + 0.95 * x * s(-1) - s"},
        variables={"s": 7},
        shocks={"x": MarkovChain([1 - loss, 1], [[p, 1 - p], [p, 1 - p]])},
        parameters={"gamma": gamma},
    )
    return solve_chebyshev(model, 14, {"s": (0.3, 25)})(s=k, x=1.0)["c"]
