"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np
import sympy as sp

from csl_course import (
    Model,
    solve_perturbation,
)

WRONG = {
    "safe-rate": [
        ("** 2) / 2", "** 2)"),
        ("0, -((gamma", "0, ((gamma"),
        ("-np.log(beta) + gamma", "gamma"),
    ],
    "second-order": [
        ("curvature @ V / 2", "curvature @ V"),
        ("(R[2, 2] + F * a_zz)", "R[2, 2]"),
        ("(2 * R[0, 1] +", "(R[0, 1] +"),
        ("P = min(", "P = max("),
    ],
    "pruning": [
        (
            "a_xx * first**2 + a_xz * first",
            "a_xx * (first + second) ** 2 + a_xz * (first + second)",
        ),
        ("second = P * second +", "second = "),
        ("+ a_risk", " + 0"),
    ],
    "tree": [
        ("a_risk + a_zz * sigma**2 / (1 - rho**2)", "a_risk"),
        ("sigma**2 / (1 - rho**2)", "sigma**2"),
    ],
}


def safe_rate_terms(beta, gamma, g, sigma):
    chi = sp.Symbol("chi")
    r = -sp.log(beta * sp.exp(-gamma * g) * sp.cosh(gamma * sigma * chi))
    return [r.diff(chi, n).subs(chi, 0) / sp.factorial(n) for n in range(3)]


def second_order(Gamma, x_bar, rho, sigma):
    text = str(Gamma).replace("_next", "(+1)").replace("_now", "").replace("_before", "(-1)")
    model = Model(
        [text, f"z = {rho} * z(-1) + e"], variables=dict(x=x_bar, z=0), shocks={"e": sigma}
    )
    table = solve_perturbation(model).coefficients.x
    return [table.get(term, 0) for term in ("x", "z", "x^2", "x z", "z^2", "chi^2")]


def simulate_pruned(coefficients, z):
    P, Q, *a = coefficients
    z, decay = np.array(z), P ** np.arange(len(z))
    first = np.convolve(Q * z, decay)[: len(z)]
    old = np.append(0, first[:-1])
    return first + np.convolve(np.dot(a, [old**2, old * z, z**2, z**0]), decay)[: len(z)]


def price_ratios(beta, gamma, g, rho, sigma):
    n = np.arange(1, 3000)
    strips = (beta * np.exp((1 - gamma) * g)) ** n
    variances = (2 * np.cumsum(np.cumsum(rho ** (n - 1))) - n) * sigma**2 / (1 - rho**2)
    return strips.sum(), strips @ (1 + (1 - gamma) ** 2 * variances / 2)
