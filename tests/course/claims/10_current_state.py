def claims(page):
    page.states("by +26% and CSL by −42%", 100 * page.misses["SSL"], 100 * page.misses["CSL"])
    page.states("off by 19% in", abs(page.shown(0)[-1]))
    page.states("by about 0.6% in", abs(page.shown(0, model="growth")[-1]))
    page.states("about 3.5 times smaller", page.gain)
    page.states("from 0.924 to 0.943", page.chosen.loc["CSL"].min(), page.chosen.loc["CSL"].max())
    assert page.chosen.loc["SSL"].std() < 1e-12

    ours, paper = page.distances.ours, page.distances.paper
    assert abs(ours / paper - 1).max() < 0.03
    assert ours["IRF 1", "CSL"] < ours["IRF 1", "SSL"]
    assert ours["IRF 2", "CSL"] > 2 * ours["IRF 2", "SSL"]
