import numpy as np


def claims(page):
    ratio = page.balanced_errors.ratio
    page.states("about 2 times smaller in the Euler equation, and about 17 times", *ratio)
    assert page.surprised.without.k > page.surprised["with the drift"].k
    levels = page.riskless.path(400, start={"k": 0.01})[["k", "h", "w"]]
    capital, hours, wage = 100 * np.log(levels).diff().iloc[-1]
    page.states("growth of 1.0%, hours to 2.5% and capital to 3.5%", wage, hours, capital)

    assert (page.errors.Euler > 0).all()
    page.states("about 10% too low", -page.gaps["CSL"].iloc[-1])
    page.states("about 8% too low", -page.gaps["CSL in logs"].iloc[-1])
    page.states("The multiplier is 22", page.multiplier)
    assert abs(100 * page.xi * page.multiplier + page.gaps["CSL"].iloc[-1]) < 1.5

    gap = {h: -page.shown(1, lookahead=h)[-1] for h in (10, 21, 23, 60)}
    assert gap[23] < 1 < gap[21]
    page.states("The gap is 3.4% with a look-ahead of 10, and 0.02%", gap[10], 10, gap[60])
    page.states("gap is 3.4%, and", -page.shown(1, lookahead=0, g=0.005)[-1])
    page.states("is 0.5% too low on average", -page.typical[60])
    page.states("from 12% to 77%", *100 * page.exact.services.iloc[[0, -1]])
    page.states("by up to 5%, and a look-ahead of 40 by 0.01%", page.misses[0], 40, page.misses[40])
    assert np.ptp(page.paths[0].k[:10]) < 1e-10 and np.ptp(page.paths[5].k[:5]) < 1e-10
    ours, paper = (
        page.balanced_table.table["RMS error", who].unstack() for who in ("ours", "paper")
    )
    theirs = paper.SSL / paper.CSL
    page.states(
        "factor of 6 in our table, and of 10 to 93",
        (ours.SSL / ours.CSL).mean(),
        theirs.min(),
        theirs.max(),
    )
