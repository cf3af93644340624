def claims(page):
    free, costly = page.shown(0, phi=0), page.shown(0)
    page.states("investment is 2.8 times", free[0])
    page.states("it is 2.4 times", costly[0])
    assert costly[1] > free[1]
    assert (page.table.note == "").all() and page.table["max error"].SSL < 5e-3
    assert page.table["mean error"].SSL < 1e-3
    assert 10 * page.gaps["CSL, look-ahead 40"] < sorted(page.gaps.values())[1]
    assert len(page.habits.skipped) == 2
