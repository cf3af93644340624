"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np
from scipy.optimize import fsolve

from csl_course import (
    Model,
    models,
    solve_csl,
)

WRONG = {
    "logs": [
        ("np.exp(1 - 1 / growth)", "(2 - 1 / growth)"),
        ("np.exp(1 - 1 / growth)", "np.exp(np.log(growth))"),
    ],
    "step": [
        ("P = min(", "P = max("),
        ("F * (1 + P) + G", "F * P + G"),
        ("(rho - 1) * (z - z_bar)", "0"),
        ("(rho - 1) * (z - z_bar)", "(rho - 1) * z"),
        ("(rho - 1) * (z - z_bar)", "-(z - z_bar)"),
    ],
    "loop": [
        ("csl_step(Gamma, path[-1], z, rho)", "csl_step(Gamma, path[-1], (z - e) / rho, rho)"),
        ("return path", "return [k, *path[:-1]]"),
        ("z = rho * z + e", "z = e"),
    ],
    "look-ahead": [
        ("csl_step(Gamma, chosen, rho * z, rho)", "csl_step(Gamma, chosen, z, rho)"),
        ("csl_step(Gamma, chosen, rho", "csl_step(Gamma, k, rho"),
    ],
    "subsistence": [("k_next - subsistence", "k_next"), ("0.96 * spare /", "spare /")],
}


def error_in_logs(x, alpha):
    model = models.brock_mirman(alpha=alpha)
    k = x * model.steady_state()["k"]
    return solve_csl(model, logs=True)(k=k)["k"] / (0.96 * alpha * k**alpha) - 1


def csl_step(Gamma, k, z, rho, z_bar=0.0):
    point = np.array([k, k, k, z, z])
    F, G, H, L, M = ((Gamma(*point + d) - Gamma(*point - d)) / 2e-6 for d in 1e-6 * np.eye(5))
    larger = max(np.roots([F, G, H]), key=abs)
    gap = z - z_bar
    forcing = (Gamma(*point) - (L + M) * gap) / (larger - 1) + (L * rho + M) * gap / (larger - rho)
    return k + forcing / F


def csl_path(Gamma, k, z, rho, innovations):
    later = (
        csl_path(Gamma, csl_step(Gamma, k, z, rho), rho * z + innovations[0], rho, innovations[1:])
        if len(innovations)
        else []
    )
    return np.append(csl_step(Gamma, k, z, rho), later)


def look_ahead_step(Gamma, k, z, rho, low, high):
    def gap(x):
        return Gamma(csl_step(Gamma, x[0], rho * z, rho), x[0], k, rho * z, z)

    return fsolve(gap, (low + high) / 2)


def take_off(k, subsistence, years):
    model = Model(
        ["0.96 * c / c(+1) * (0.95 + 0.35 * k^(-0.65)) = 1"],
        definitions={"c": f"k(-1)^0.35 + 0.95 * k(-1) - k - {subsistence}"},
        variables={"k": 7},
    )
    return solve_csl(model).path(years, {"k": k}).k
