def claims(page):
    page.states("by +26% and CSL by −42%", 100 * page.misses["SSL"], 100 * page.misses["CSL"])
    page.states("off by 19% in", abs(page.shown(0)[-1]))
    page.states("by about 0.6% in", abs(page.shown(0, model="growth")[-1]))
    page.states("about 3.5 times smaller", page.gain)
    page.states("from 0.924 to 0.943", page.chosen.loc["CSL"].min(), page.chosen.loc["CSL"].max())
    assert page.chosen.loc["SSL"].std() < 1e-12

    page.states("closer in 54% of", page.shown(1)[0])
    page.states("falls to 21%", page.shown(1, delta=1)[0])
    assert "CSL stops" in page.caption(2, step=1.6) and max(page.shown(2, step=3)) < 1
    page.states("reaches 8.6%, against CSL's 0.5%", *page.shown(2))
    page.states("steady-state income is 1.63", page.models.progressive_tax().steady_state()["x"])
    page.states("up to 8.6% too high, and CSL up to 8.6% too low", *list(page.worst.values())[:2])
    assert page.worst["ZSP"] < 0.2 and page.worst["CSL, look-ahead 40"] < 0.1

    ours, paper = (
        page.replication.table["RMS distance", who].unstack() for who in ("ours", "paper")
    )
    assert abs(ours / paper - 1)[["SSL", "CSL"]][:2].max(axis=None) < 0.03
    assert list(ours.CSL < ours.SSL) == [True, False, True]
    assert 2.5 < ours.CSL["IRF 2"] / ours.SSL["IRF 2"] < 3
    assert (ours["order 2"] < ours[["SSL", "CSL"]].min(axis=1)).all()
