"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np

from csl_course import (
    CourseError,
    Model,
    moments,
    solve_ssl,
    solve_uhlig,
)

WRONG = {
    "hours": [
        ("1 / nu + alpha", "1 / nu"),
        ("(1 - alpha) / slope", "1 / slope"),
        ("-sigma / slope", "sigma / slope"),
    ],
    "quadratic": [
        ('sort="iuc"', 'sort="ouc"'),
        ("V[m:, :m] @ np.linalg.inv(V[:m, :m])", "np.linalg.inv(V[:m, :m]) @ V[m:, :m]"),
    ],
    "form": [
        ("np.kron(N.T, big_F)", "np.kron(N, big_F)"),
        ("(big_L @ N + big_M)", "(big_L + big_M)"),
        ('reshape((size, -1), order="F")', "reshape((size, -1))"),
    ],
    "multiplier": [
        ("S[0, 0] / 0.2", "S[0, 0]"),
        ("np.sqrt(output @ Sigma @ output)", "output @ Sigma @ output"),
        ("s = 1 - delta * kappa - 0.2", "s = 1 - delta * kappa"),
    ],
}


def hours_elasticities(alpha, sigma, nu):
    return nu * np.array([alpha, 1 - alpha, -sigma]) / (1 + alpha * nu)


def stable_solution(F, G, H):
    try:
        return solve_uhlig(0, 0, 0, 0, F, G, H, 0, 0, 0, 0, 0).P
    except CourseError as error:
        raise ValueError from error


def solve_form(*matrices):
    return list(solve_uhlig(*matrices)[:4])


def fiscal_effects(rho, nu):
    model = Model(
        [
            "y = 0.33 * k(-1) + 0.67 * l",
            "y = (0.8 - 0.025 * kappa) * c + kappa * (k - 0.975 * k(-1)) + 0.2 * g",
            "c = c(+1) - 0.99 * r * (y(+1) - k)",
            "l / nu + c = y - l",
            "g = rho * g(-1) + e",
        ],
        variables=dict.fromkeys("yklcg", 0),
        shocks={"e": 1},
        parameters=dict(rho=rho, nu=nu, r="1 / 0.99 - 0.975", kappa="0.33 / r"),
    )
    rule = solve_ssl(model)
    return [5 * rule.irf("e").y[0], moments(rule, "y").sd.y]
