"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from csl_course import (
    linearize,
    models,
    solve_uhlig,
)

WRONG = {
    "closed-form": [
        ("alpha * beta * delta /", "alpha * delta /"),
        ("alpha * beta * delta / (1 - beta * (1 - delta))", "alpha * beta * delta"),
    ],
    "by-hand": [
        ("level = beta * R", "level = 1"),
        ("+ (1 - alpha) * r / (k * R))", ")"),
        ("(r / R - gamma", "(-gamma"),
    ],
    "by-machine": [
        ("for x in DATED)", "for x in (k_before, k_now, k_next, z_next, z_now))"),
        ("scale = k if logs else 1", "scale = 1 / k if logs else 1"),
        ("scale * H, L, M", "scale * H, scale * L, scale * M"),
    ],
    "rule": [
        ("P = min(", "P = max("),
        ("F * P + F * rho + G", "F * P + G"),
        ("L * rho + M", "L + M"),
    ],
}


def saving_rate(alpha, beta, delta):
    return sum(alpha * beta * delta * (beta * (1 - delta)) ** j for j in range(3000))


def matrices_by_hand(k, z, alpha, beta, delta, gamma):
    model = models.growth(alpha=alpha, beta=beta, delta=delta, gamma=gamma)
    at = linearize(model, {"k": k, "z": z})
    return np.array([getattr(at, name).item() for name in "TFGHLM"])


def matrices(Gamma, k, z, logs=False):
    f = sp.lambdify(sp.symbols("k_next k_now k_before z_next z_now"), Gamma)
    point, steps = np.array([k, k, k, z, z], float), np.diag([k if logs else 1] * 3 + [1, 1])
    return [f(*point), *(f(*point + 1e-20j * step).imag / 1e-20 for step in steps)]


def linear_rule(Gamma, low, high, rho, logs=False):
    f = sp.lambdify(sp.symbols("k_next k_now k_before z_next z_now"), Gamma)
    k = brentq(lambda k: f(k, k, k, 0, 0), low, high)
    _, F, G, H, L, M = matrices(Gamma, k, 0, logs)
    solution = solve_uhlig(0, 0, 0, 0, F, G, H, 0, 0, L, M, rho)
    return [k, solution.P.item(), solution.Q.item()]
