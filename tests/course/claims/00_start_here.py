import numpy as np


def claims(page):
    page.states(
        "after 15 years, and nine tenths after 48", page.years_to_half, page.years_to_nine_tenths
    )
    page.states("earns 35.9%", page.net_return(0.1 * page.k_bar))
    page.states("it earns 9.5%", page.tangent(0.1 * page.k_bar, page.k_bar))
    ssl, csl = (100 * (page.by_hand[name] / page.rebuilding[0] - 1) for name in ("SSL", "CSL"))
    page.states("14.0% too much and CSL 7.6% too little", ssl, -csl)
    page.states("peaks at 25.1% and CSL's at 19.9%", *page.shown(0))
    page.states("are 1.9% and 2.4%", *page.shown(0, share=0.5))
    page.states("are 1.7% and 3.2%", *page.shown(0, share=2.0))
    assert page.shown(0, share=1.0) == [0, 0]
    page.states("factor of about 4", page.typical_error.SSL / page.typical_error.CSL)
    assert all(abs(run.k / page.k_bar - 1).max() < 0.1 for run in page.simulations.values())
    growth = np.log(page.history[["k", "c", "h"]]).diff()[-100:].mean()
    assert abs(growth.k - growth.c) < 0.002 < growth.k - growth.h
