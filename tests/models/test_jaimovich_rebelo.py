"""The models' equations, against derivatives of the utility function that they come from."""

import numpy as np
import pytest

from csl_course import linearize, models


def test_balanced_steady_state():
    steady = models.balanced_growth().steady_state()
    assert [steady["k"], steady["h"]] == pytest.approx([2.809427, 0.297012], abs=5e-7)


@pytest.mark.parametrize("gamma", [0, 1])
def test_equations_are_the_planners_first_order_conditions(gamma):
    model = models.balanced_growth() if gamma else models.unbalanced_growth()
    # The balanced model's capital is detrended, so a constant value there is a growing one here.
    k, h, z = 2.0, 0.1, 0.02
    stocks = k * np.exp(0.01 * gamma * np.arange(3))

    def utility(t, k_before, k_chosen, h):
        c = (
            k_before**0.35 * (h * np.exp(0.01 * gamma * t + z)) ** 0.65
            + 0.965 * k_before
            - k_chosen
        )
        return (c - 2 * h**1.4 * c**gamma) ** -1.5 / -1.5

    def slope(t, argument):
        point = np.array([stocks[t], stocks[t + 1], h], dtype=complex)
        point[argument] += 1e-30j
        return utility(t, *point).imag / 1e-30

    T = linearize(model, {"k": k, "h": h, "z": z}).T
    assert T[0] == pytest.approx(-0.98 * slope(1, 0) / slope(0, 1) - 1)
    wage = 0.65 * k**0.35 * h**-0.35 * np.exp(0.65 * z)
    assert T[1] == pytest.approx(slope(0, 2) / (slope(0, 1) * wage))
