import numpy as np
import pytest


def claims(page):
    page.states(
        "$P = 0.949$, a gap in capital takes 13 quarters", page.P, np.log(0.5) / np.log(page.P)
    )
    assert page.R < 0 < page.S
    assert np.prod(page.roots) == pytest.approx(1 / 0.99)
    page.states(
        r"by 0.73% when $\rho = 0$, against 0.47%", page.shown(0, rho=0)[2], 0, page.shown(0)[2]
    )
    assert page.shown(0, delta=1) == [0.67, 0.67, 0]

    sd = page.filtered.sd / page.filtered.sd.y
    page.states("Consumption is 0.33 times as volatile as output, investment is 3.3", sd.c, sd.i)
    page.states("only 0.48 times", sd.l)
    page.states("from 3.6% to 1.3%", 100 * page.raw.sd.y, 100 * page.filtered.sd.y)
    page.states("from 0.96 to 0.72", page.raw["lag 1"].y, page.filtered["lag 1"].y)
    assert abs(page.simulated.sd / page.filtered.sd - 1).max() < 0.03
    page.states("80% of them", 100 * np.mean(page.spread["raw"] < 100 * page.raw.sd.y))
    page.states(
        "more than 16%", np.quantile(abs(page.spread["filtered"] / page.filtered.sd.y - 100), 0.9)
    )

    assert "many stable" in page.caption(1, spillover=1.5)
    assert "one stable" in page.caption(1, beta=0.999, delta=0.005)
    assert abs(page.comparison.ours - page.comparison.Dynare).max() < 5e-7

    steady = page.rbc.steady_state()
    page.states(
        "is 76% of output, and people work 33%", 100 * steady["c"] / steady["y"], 100 * steady["l"]
    )
