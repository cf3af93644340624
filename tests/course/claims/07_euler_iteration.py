import numpy as np

from csl_course import models, solve_euler_grid


def claims(page):
    assert page.iterations == 10 and page.error < 0.6 * 0.248 / 499
    free, taxed = page.shown(0), page.shown(0, tau=0.3)
    page.states("from 73 iterations to 57 at", free[0], taxed[0])
    page.states("at 2.87 and 4.54, and with a 30% tax at 1.61 and 2.80", *free[1:], 30, *taxed[1:])
    assert taxed[2] < free[1]
    page.states("average capital by 41%", 100 * page.lost)
    page.states("in 4.8 years. The log-linear rule says 8.8", *page.halfway.values())

    premium = page.premia["Euler iteration"]
    page.states("The premium is 1.9% a year", premium[2.0])
    assert (np.diff(premium) < 0).all() and abs(page.premia.SSL).max() < 1e-10
    page.states("binds in 37% of", 100 * page.chance)

    *good, _ = page.shown(1)
    page.states("at 2.9, 12.6 and 14.4", *good)
    assert page.caption(1, centre=8).partition(". In")[0].count(",") == 0
    model, k = models.baxter("subsidy"), np.linspace(1, 20, 50)
    a, b = (solve_euler_grid(model, 250, {"k": (0.5, 25)}, start=s) for s in ("zero", "log-linear"))
    assert np.allclose(a(k=k, A=1.2)["k"], b(k=k, A=1.2)["k"])
    page.states("from 4.46 to 4.55", page.band[0], page.band[-1])

    assert abs(1 - page.lost - 0.7 ** (1 / 0.67)) < 0.005
