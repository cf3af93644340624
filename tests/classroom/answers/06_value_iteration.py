"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np

from csl_course import (
    tauchen,
)

WRONG = {
    "bound": [("tolerance * (1 - beta)", "tolerance"), ("np.ceil", "np.floor")],
    "tauchen": [
        ("* sigma / np.sqrt(1 - rho**2)", "* sigma"),
        ("(1 - rho) * mean + rho * z", "rho * z"),
        ("scale=sigma)", "scale=sigma / np.sqrt(1 - rho**2))"),
        ("axis=1)", "axis=1).T"),
    ],
    "bellman": [("beta * expected", "expected"), ("Pi @ V.T", "Pi.T @ V.T"), ("Pi @ V.T", "V.T")],
    "howard": [("= Pi[j]", "= Pi[:, j]"), ("moves[i, j, policy[i, j]]", "moves[i, j, i]")],
    "lumpy": [
        ("- 1, 0)] = 0", "- 1, 0)] += 0"),
        ("np.maximum(np.arange(n) - 1, 0)", "np.arange(n)"),
        ("K - 0.9 * K[:, None]", "K - K[:, None]"),
    ],
}


def iterations_needed(beta, first_change, tolerance):
    return next(n for n in range(10**5) if beta**n * first_change / (1 - beta) <= tolerance)


def tauchen_chain(n, rho, sigma, mean=0.0, width=3.0):
    chain = tauchen(n, rho, sigma, mean, width)
    return chain.values.tolist(), chain.transitions.tolist()


def bellman_step(V, reward, Pi, beta):
    totals = [
        [[reward[i, j, m] + beta * Pi[j] @ V[m] for m in range(len(V))] for j in range(len(Pi))]
        for i in range(len(V))
    ]
    return [np.max(totals, 2), np.argmax(totals, 2)]


def policy_value(policy, reward, Pi, beta):
    V, (i, j) = np.zeros(policy.shape), np.indices(policy.shape)
    for _ in range(2000):
        V = reward[i, j, policy] + beta * (V[policy] * Pi).sum(axis=2)
    return V


def firm_policy(fixed_cost, z, Pi):
    k, V = 150 * 0.9 ** np.arange(39, -1, -1), np.zeros((40, len(z)))
    below = np.maximum(np.arange(40) - 1, 0)
    for _ in range(800):
        future = 0.95 * V @ Pi.T
        adjust = (future - k[:, None]).max(axis=0) + 0.9 * k[:, None] - fixed_cost
        V = np.exp(z) * k[:, None] ** 0.6 + np.maximum(adjust, future[below])
    return np.where(adjust > future[below], (future - k[:, None]).argmax(axis=0), below[:, None])
