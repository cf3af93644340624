"""Growth with a government, as in Evans and Phillips (2015), section 4.3."""

import math
from functools import cache

from csl_course.core.model import Model


def progressive_tax(**parameters: float) -> Model:
    """An income tax, rebated lump sum, whose rate climbs from τ₁ to τ₂ around the income −b/a.

    The larger `a` is, the sharper the step.
    """
    return _progressive_tax().with_parameters(**parameters)


@cache
def _progressive_tax() -> Model:
    return Model(
        name="Progressive tax",
        equations={
            "Euler": "beta * (c / c(+1))^gamma * (1 + (1 - m(+1)) * (r(+1) - delta)) = 1",
            "productivity": "z = rho * z(-1) + e",
        },
        definitions={
            "y": "exp(z) * k(-1)^alpha",
            "r": "alpha * y / k(-1)",
            "c": "y + (1 - delta) * k(-1) - k",
            "x": "y - delta * k(-1)",  # taxable income
            "tau": "tau1 + (tau2 - tau1) * (atan(a * x + b) / pi + 1/2)",  # the average rate
            "m": "tau + (tau2 - tau1) / pi * a * x / (1 + (a * x + b)^2)",  # the marginal rate
        },
        variables={"k": 7.0, "z": 0.0},
        shocks={"e": "sigma"},
        parameters=dict(alpha=0.35, beta=0.96, delta=0.05, gamma=2.5, rho=0.815, sigma=0.013)
        | dict(tau1=0.10, tau2=0.23, a=4, b=-12, pi=math.pi),
        positive=["k", "c"],
        objective="crra(c, gamma)",
        discount="beta",
    )
