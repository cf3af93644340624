"""Growth with the preferences of Jaimovich and Rebelo (2009), as in Phillips (2016), section 3.

Utility is (c − ψ h^θ x)^(1−σ) / (1 − σ), where x = c^γ x(-1)^(1−γ). These are the two polar cases.
"""

from functools import cache

from csl_course.core.model import Model

_CALIBRATION = dict(
    alpha=0.35, beta=0.98, delta=0.035, g=0.01, psi=2, sigma=2.5, theta=1.4, rho=0.95, omega=0.013
)


def balanced_growth(**parameters: float) -> Model:
    """γ = 1, so x = c (King, Plosser and Rebelo 1988). Quantities are divided by exp(g t)."""
    return _balanced_growth().with_parameters(**parameters)


def unbalanced_growth(**parameters: float) -> Model:
    """γ = 0 and x = 1 (Greenwood, Hercowitz and Huffman 1988). There is no steady state.

    The counter `s` is the number of periods that have passed, and is carried in as `k` is.
    """
    return _unbalanced_growth().with_parameters(**parameters)


@cache
def _balanced_growth() -> Model:
    return Model(
        name="Balanced growth",
        equations={
            "Euler": "beta * (c / (exp(g) * c(+1)))^sigma * (v(+1) / v)^(1 - sigma)"
            " * (1 + r(+1) - delta) = 1",
            "labour": "psi * theta * h^(theta - 1) * c / (v * w) = 1",
            "productivity": "z = rho * z(-1) + e",
        },
        definitions={
            "y": "k(-1)^alpha * (h * exp(z))^(1 - alpha)",
            "r": "alpha * y / k(-1)",
            "w": "(1 - alpha) * y / h",
            "c": "y + (1 - delta) * k(-1) - exp(g) * k",
            "v": "1 - psi * h^theta",  # the share of consumption that work leaves to enjoy
        },
        variables={"k": 2.8, "h": 0.3, "z": 0.0},
        shocks={"e": "omega"},
        parameters=_CALIBRATION,
        steady_state={
            "r": "exp(sigma * g) / beta - 1 + delta",
            "c_y": "1 - (exp(g) - 1 + delta) * alpha / r",
            "h": "(psi * (1 + theta * c_y / (1 - alpha)))^(-1 / theta)",
            "k": "h * (alpha / r)^(1 / (1 - alpha))",
        },
        positive=["k", "h", "c", "v"],
        objective="crra(c * v, sigma)",
        discount="beta * exp(g * (1 - sigma))",
    )


@cache
def _unbalanced_growth() -> Model:
    return Model(
        name="Unbalanced growth",
        equations={
            "Euler": "beta * (n / n(+1))^sigma * (1 + r(+1) - delta) = 1",
            "labour": "psi * theta * h^(theta - 1) / w = 1",
            "time": "s = s(-1) + 1",
            "productivity": "z = rho * z(-1) + e",
        },
        definitions={
            "y": "k(-1)^alpha * (h * exp(g * s(-1) + z))^(1 - alpha)",
            "r": "alpha * y / k(-1)",
            "w": "(1 - alpha) * y / h",
            "c": "y + (1 - delta) * k(-1) - k",
            "n": "c - psi * h^theta",  # consumption net of the cost of working
        },
        variables={"k": 0.3, "h": 0.08, "s": 0.0, "z": 0.0},
        shocks={"e": "omega"},
        parameters=_CALIBRATION,
        positive=["k", "h", "n"],
    )
