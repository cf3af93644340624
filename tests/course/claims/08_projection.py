import numpy as np


def claims(page):
    assert 5 < abs(page.theta[2] / page.theta[7]) ** (1 / 5) < 20
    page.states("gains 4.5 digits", page.shown(0, n=10)[-1] - page.shown(0)[-1])
    even, placed = page.shown(1)[-1], page.shown(1, crowded="a node on the kink")[-1]
    page.states("by a factor of 23", even / placed)
    assert 1.2 < page.shown(1)[-2] / page.shown(1, n=24)[-2] < 4

    page.states(
        "averages 45.8, and nearly always lies between 20 and 85", page.mean, page.bottom, page.top
    )
    assert len(page.accurate.fixed_points(z=0)) == 1
    euler, hours = page.narrowness.narrow
    assert round(np.log10(hours / euler)) == 3
    assert page.narrowness.default.iloc[1] < 1e-7
    assert page.typical["Chebyshev"] < 1e-13 and 3e-8 < page.typical["finite elements"] < 5e-7

    page.states("give 11 digits", np.floor(-np.log10(page.quadrature[7])))
