"""What several test files share: reference values, and models written as a user would."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from csl_course import Model

COURSE = Path(__file__).resolve().parents[1]


@cache
def reference(name):
    """Values from other programs. Each file states its source."""
    return json.loads((COURSE / "tests" / "reference" / f"{name}.json").read_text("utf-8"))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def written_growth(**changes):
    """The growth model with no closed form and no declared domain. `changes` replace arguments."""
    arguments = dict(
        equations=[
            "beta * (c / c(+1))^gamma * (1 + r(+1) - delta) = 1",
            "z = rho * z(-1) + e",
        ],
        definitions={
            "y": "exp(z) * k(-1)^alpha",
            "r": "alpha * y / k(-1)",
            "c": "y + (1 - delta) * k(-1) - k",
        },
        variables={"k": 7.0, "z": 0.0},
        shocks={"e": "sigma"},
        parameters=dict(alpha=0.35, beta=0.96, delta=0.05, gamma=2.5, rho=0.815, sigma=0.013),
    )
    return Model(**arguments | changes)


def growth_with_consumption(**changes):
    """The same economy with consumption as a variable, and marginal utility in levels."""
    arguments = dict(
        equations=[
            "c^(-gamma) = beta*c(+1)^(-gamma)*(1 + alpha*exp(z(+1))*k^(alpha-1) - delta)",
            "c + k = exp(z)*k(-1)^alpha + (1-delta)*k(-1)",
            "z = rho*z(-1) + e",
        ],
        definitions={},
        variables={"c": 1.5, "k": 7.0, "z": 0.0},
    )
    return written_growth(**arguments | changes)


def linear(*equations, variables="x", **arguments):
    """A small model whose variables, named by single letters, are guessed to be zero."""
    arguments.setdefault("shocks", {"e": 1.0})
    return Model(list(equations), variables=dict.fromkeys(variables, 0.0), **arguments)
