import numpy as np


def claims(page):
    page.states("is 48% above the curve", 100 * (page.expected - 1))
    page.states("only 0.05% above", 100 * page.a_risk / (1 - page.P) / page.k_bar)
    page.states(
        r"it is 0.6% at $\sigma = 0.02$ and 2.6% at",
        *(page.shown(0, sigma=0.02)[0], 0.02, page.shown(0)[0]),
    )
    assert page.shown(0, gamma=10)[0] > 2 * page.shown(0)[0]
    assert page.paths["order 2"].iloc[-1] == 1e6
    assert abs(page.paths["order 2, pruned"]).max() < 3

    k = np.linspace(8, 100, 921)
    rests = {n: k[1:][np.diff(np.sign(rule(k=k)["k"] - k)) != 0] for n, rule in page.rules.items()}
    page.states("The steady state is 23.1,", page.extreme.steady_state()["k"])
    assert all(40 < rests[order][0] < 45 for order in (2, 3, 5))
    page.states("again near 81. Of its paths, 49 explode", rests[5][1], page.failed[5])
    page.states("on 73 paths", page.failed[1])
    page.states("to our 73 and 49", page.failed[1], page.failed[5])
    assert page.failed[2] == page.failed[3] == 0

    page.states(
        "error of 0.37, and levels 0.21", page.shown(1)[0], page.shown(1, capital=1, hours=1)[0]
    )
    page.states("it falls to 0.07", page.shown(1, capital=0.45, hours=5)[0])
    levels, theirs, ours = page.table["our summed error"]
    page.states("cut the error to 0.040", ours)
    assert round(levels / ours) == 5 and theirs > levels
    assert 0.5 < page.second_order_error / ours < 2
    assert abs(page.comparison.ours - page.comparison.slides).max() < 1e-5

    assert np.allclose(page.falls, [4, 8, 16, 32, 64], rtol=0.05)
