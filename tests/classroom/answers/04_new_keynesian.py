"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np
import sympy as sp

WRONG = {
    "indexation": [
        ("1 + beta * chi", "1"),
        ("1 + beta * chi", "1 + chi"),
        ("(1 - beta * theta) / theta", "(1 - theta) / theta"),
    ],
    "classifier": [
        ("(abs(roots) < 1 + 1e-6)", "(abs(roots) > 1 + 1e-6)"),
        ("< 1 + 1e-6", "< 1 - 1e-6"),
        ("abs(roots)", "roots.real"),
    ],
    "small-model": [
        ("= phi_y, phi_pi", "= phi_pi, phi_y"),
        ("{1: F, 0: G, -1: H}", "{1: H, 0: G, -1: F}"),
    ],
    "limits": [("phi_y, 1, kappa", "phi_y, 0, kappa"), ("middle, phi_y, 1", "middle, 0, 1")],
}


def phillips_curve(beta, theta, chi):
    return np.array([chi, beta, 1 / theta - 1 - beta + beta * theta]) / (1 + beta * chi)


def excess_stable_roots(F, G, H):
    x = sp.Symbol("x")
    exact = (sp.Matrix(M).applyfunc(lambda v: sp.Rational(str(v))) for M in (F, G, H))
    F, G, H = exact
    roots = np.roots(np.array(sp.Poly((F * x**2 + G * x + H).det(), x).all_coeffs(), float))
    return np.sum(abs(roots) < 1 + 1e-6) - F.rows


def verdict(phi_pi, phi_y, j, kappa=0.1, beta=0.99, sigma=1):
    F, G, H = (
        np.array([[1, 1 / sigma], [0, beta]]),
        np.array([[-1, 0], [kappa, -1.0]]),
        np.zeros((2, 2)),
    )
    (G, F, H)[j][0] -= np.array([phi_y, phi_pi]) / sigma
    return excess_stable_roots(F, G, H)


def determinate_range(phi_y, kappa, beta=0.99, sigma=1):
    return [1 - (1 - beta) * phi_y / kappa, 1 + (1 + beta) * (2 * sigma - phi_y) / kappa]
