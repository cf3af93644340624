"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

WRONG = {
    "tax-rule": [
        ("[1, tau_bar, tau_bar, 0]", "[0, tau_bar, tau_bar, 1]"),
        ("[1, tau_bar, tau_bar, 0])", "[1, tau_bar, tau_bar, 0], left=7 / 3, right=-0.4)"),
    ],
    "steady-states": [("in range(5)", "in range(1, 4)"), ("if low <= crossing < high", "if True")],
    "roots": [("size.argsort().argsort() < n", "np.isin(size.argsort().argsort(), [1, 2])")],
    "odds": [
        ("np.sqrt((1 + r) ** 2 - 1)", "r"),
        ("np.sqrt((1 + r) ** 2 - 1)", "np.sqrt(1 - (1 + r) ** -2)"),
    ],
    "premium": [("np.maximum(-b, 0)", "abs(b)"), ("~defaulted & (b < 0)", "b < 0")],
}


def tax_rate(b, tau_bar=0.2, limits=(-4, -1, 3, 4)):
    lowest, low, high, highest = limits
    cut, rise = (highest - b) / (highest - high), (low - b) / (low - lowest)
    return tau_bar * np.clip(cut, 0, 1) + (1 - tau_bar) * np.clip(rise, 0, 1)


def steady_assets(w, r, d):
    def surplus(b):
        return tax_rate(b) * w + r * b - d

    b = np.linspace(-200, 200, 4000)
    return np.array(
        [brentq(surplus, b[i], b[i + 1]) for i in np.flatnonzero(np.diff(surplus(b) > 0))]
    )


def smallest_solution(F, G, H):
    P = 0 * F
    for _ in range(3000):
        P = -np.linalg.solve(F @ P + G, H)
    return P


def odds_of_wealth(gap, r, sd):
    return norm.sf(-gap, scale=sd * np.linalg.norm((1 + r) ** -np.arange(1.0, 5000)))


def fates(b, premium, shocks):
    def end(b, history):
        for shock in history:
            b += tax_rate(b) * 1.3 + 0.04 * b - premium * min(b, 0) ** 2 - 0.3 + shock
            if b < -10:
                return 0
        return 1 + (b >= 0)

    return np.bincount([end(b, history) for history in shocks.T], minlength=3) / shocks.shape[1]
