"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np
import sympy as sp

WRONG = {
    "big-k": [
        ("M * (alpha - phi)", "M * alpha"),
        ("M * (alpha - phi)", "M * (alpha + eta)"),
        ("beta * (alpha + eta)", "beta * alpha"),
    ],
    "z-matrix": [
        ("MV = BETA * (", "MV = ("),
        ("@ Pi.T", "@ Pi"),
        ("c_next = A *", "c_next = (1 - tau) * A *"),
        ("MV ** (-1 / gamma)", "1 / MV"),
    ],
    "iterate": [
        (
            "abs(Z[None] - resources[:, None]).argmin(axis=1)",
            "(Z[None] < resources[:, None]).sum(axis=1).clip(0, 199)",
        ),
        ("range(1000)", "range(1)"),
    ],
    "long-run": [
        ("chosen @ Pi", "chosen @ np.full((2, 2), 0.5)"),
        ("k @ mass.sum(axis=1)", "k.mean()"),
    ],
}


def saving_rates(alpha, beta, eta, M, phi):
    k, K = sp.symbols("k K")
    y = k**alpha * K**eta
    return [beta * f.diff(k).subs({k: 1, K: 1}) for f in (M * (k / K) ** -phi * y, y.subs(K, k))]


def z_matrix(k, h, A, tau, Pi, gamma):
    def value(i, j):
        y = A[j] * k[i] ** 0.33
        return (
            0.95 * ((1 - tau[j]) * 0.33 * y / k[i] + 0.9) / (y + 0.9 * k[i] - k[h[i, j]]) ** gamma
        )

    values = np.array([[value(i, j) for j in range(len(A))] for i in range(len(k))])
    return [[k[i] + np.dot(row, values[i]) ** (-1 / gamma) for row in Pi] for i in range(len(k))]


def equilibrium(k, A, tau, Pi, gamma):
    h, old = np.zeros((len(k), len(A)), int), None
    while not np.array_equal(h, old):
        columns = zip(A, np.transpose(z_matrix(k, h, A, tau, Pi, gamma)), strict=True)
        old, h = (
            h,
            np.transpose(
                [[abs(Z - a * x**0.33 - 0.9 * x).argmin() for x in k] for a, Z in columns]
            ),
        )
    return h


def mean_capital(k, h, Pi):
    moves = (np.eye(len(k))[h][..., None] * Pi[:, None]).reshape(h.size, -1)
    return np.linalg.matrix_power(moves, 4096)[0] @ np.repeat(k, len(Pi))
