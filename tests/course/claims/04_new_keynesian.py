import numpy as np


def claims(page):
    page.states(
        "set it to 1.5", page.nk.parameters["gamma_pi"] / (1 - page.nk.parameters["gamma_R"])
    )
    assert (page.form.states, len(page.form.controls)) == (("k", "R", "pi"), 6)
    page.states("One of them, 0.956", page.moduli[2])
    assert page.moduli[1] < 1e-6
    first = page.tightening.iloc[0]
    page.states("Output falls by 2.0%", -first.y)
    page.states("falling by 9.8%", -first.x)
    page.states("rises by only 0.02,", first.R)
    assert abs(page.tightening.y[1]) < 0.1 * abs(first.y)

    page.states(
        "by 0.26% at the baseline, and by only 0.02%",
        -page.shown(0)[1],
        -page.shown(0, gamma_pi=1.6)[1],
    )
    assert "indeterminate" in page.caption(0, gamma_pi=0.15)
    principle = page.grid["gamma_pi"] + page.grid["gamma_R"][:, None] > 1
    determinate = {name: (m == "determinate").to_numpy() for name, m in page.maps.items()}
    for name in ("baseline", "no response to output"):
        assert (determinate[name] == principle).mean() > 0.97
    assert determinate["stickier, leans on output"].mean() > principle.mean() + 0.05
    assert not any((m == "explosive").any(axis=None) for m in page.maps.values())
    assert list(page.verdicts.loc[1.05]) == ["explosive"] * 2
    assert 0 < page.sunspot.R[0] < page.sunspot["pi"][0] and page.sunspot.y[0] > 0

    assert page.residuals["QZ"] < 1e-10 and page.residuals["eigenvectors"] > 1e-4
    assert np.linalg.matrix_rank(page.by_qz, 1e-9) == 2
    assert np.linalg.matrix_rank(page.by_qz @ page.by_qz, 1e-9) == 1
    assert page.rank == 5
    assert abs(page.comparison.ours - page.comparison.Dynare).max() < 5e-5

    page.states(r"$\lambda$ is 0.086", page.nk.parameters["lambda"])
