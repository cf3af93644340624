"""Right answers written in another way, and edits that make the worked ones wrong."""

import numpy as np
import sympy as sp

WRONG = {
    "by-hand": [("a1**2 / 2", "a1**2")],
    "recursion": [(" / sp.factorial(n)", "")],
    "radius": [("abs(complex(point[eps]))", "abs(complex(point[x]))")],
    "bond": [("(price - 1) ** n", "(1 - price) ** n")],
}
x, eps = sp.symbols("x varepsilon")


def tax_coefficients(eta):
    return np.array([2 * (1 + eta), eta]) / (2 * (1 + eta) ** 2)


def taylor_root(f, x0, order):
    """By implicit differentiation."""
    if sp.diff(f, x).subs({x: x0, eps: 0}) == 0:
        raise ValueError
    slope, derivatives = -sp.diff(f, eps) / sp.diff(f, x), [x]
    for _ in range(order):
        derivatives.append(sp.factor(derivatives[-1].diff(eps) + derivatives[-1].diff(x) * slope))
    return [d.subs({x: x0, eps: 0}) / sp.factorial(n) for n, d in enumerate(derivatives)]


def collisions(f):
    return np.unique([abs(complex(root)) for root in sp.roots(sp.discriminant(f, x), eps)])


def bond_yield(price, coupon, years, order):
    """By reversing the price's power series."""
    series = np.polynomial.Polynomial
    cash = np.append(np.full(years - 1, coupon), 1 + coupon)
    t = np.arange(1, years + 1)
    terms = [
        cash @ ([float(sp.binomial(-s, n)) for s in t] * (1.0 + coupon) ** -(t + n))
        for n in range(order + 1)
    ]
    rest, change = series([0, 0, *terms[2:]]), series([0])
    for _ in range(order):
        change = ((series([0, 1]) - rest(change)) / terms[1]).cutdeg(order)
    return coupon + change(price - 1)
