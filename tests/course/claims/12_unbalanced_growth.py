import numpy as np


def claims(page):
    ratio = page.balanced_errors.ratio
    page.states("about 2 times smaller in the Euler equation, and about 17 times", *ratio)
    assert ratio.Euler < 14 < ratio.labour
    levels = page.riskless.path(400, start={"k": 0.01})[["k", "h", "w"]]
    capital, hours, wage = 100 * np.log(levels).diff().iloc[-1]
    page.states("growth of 1.0%, hours to 2.5% and capital to 3.5%", wage, hours, capital)

    assert (page.errors.Euler > 0).all()
    page.states(r"gives $7.7 \times 10^{-3}$", page.rms(page.errors).Euler)
    page.states("about 10% too low", -page.gaps["CSL"].iloc[-1])
    page.states("about 8% too low", -page.gaps["CSL in logs"].iloc[-1])
    page.states("The multiplier is 22", page.multiplier)
    assert abs(100 * page.eta * page.multiplier + page.gaps["CSL"].iloc[-1]) < 1.5
