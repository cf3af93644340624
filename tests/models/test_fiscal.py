"""The figures are an independent program's, or follow from the budget constraint on paper."""

import numpy as np
import pytest

from csl_course import (
    ModelError,
    NoStableSolutionError,
    models,
    solve_chebyshev,
    solve_csl,
    solve_ssl,
)
from csl_course.replications.evans_phillips import fiscal_paths

MODEL = models.unstable_fiscal()
ROOTS = {
    -1.267389: [0.6851, 0.9498, 1.0967],
    1.021080: [0.9498, 1.0417, 1.0967],
    3.365187: [0.7742, 0.9498, 1.0967],
}


def test_the_three_inner_steady_states_and_their_roots():
    found = MODEL.steady_states(b=(-4, 4))
    assert [steady["b"] for steady in found] == pytest.approx(list(ROOTS), abs=1e-6)
    for steady, roots in zip(found, ROOTS.values(), strict=True):
        assert steady["K"] == pytest.approx(7.855322, abs=1e-6)
        rule = solve_ssl(MODEL.with_guesses(**steady), allow_unstable=True)
        assert rule.roots[:3] == pytest.approx(roots, abs=5e-5)


def test_the_search_also_finds_the_two_where_the_tax_has_run_out():
    wage, rate = 0.65 * 7.855322**0.35, 1 / 0.96 - 1
    expected = [(0.31 - wage) / rate, *ROOTS, 0.31 / rate]
    assert sorted(s["b"] for s in MODEL.steady_states()) == pytest.approx(expected, abs=1e-5)
    assert len(models.growth().steady_states()) == 1
    with pytest.raises(ModelError, match="two numbers"):
        MODEL.steady_states(b=3)


def test_ssl_about_the_unstable_one_must_be_asked_for():
    with pytest.raises(NoStableSolutionError, match="allow_unstable=True"):
        solve_ssl(MODEL)


@pytest.mark.parametrize(("b", "fate"), [(0, -1.267389), (2 * 1.021080, 3.365187)])
def test_fates(b, fate):
    last = fiscal_paths(b).iloc[-1]
    assert pytest.approx(fate, abs=1e-6) == last.CSL and abs(last.SSL) > 2e5


def test_csl_follows_the_exact_benchmark_through_shocks():
    run = solve_csl(MODEL).simulate(300, 2, {"k": 7.85, "b": 0.0})
    exact = solve_chebyshev(models.growth()).simulate(300, 2, {"k": 7.85})
    b = [0.0]
    for y, r in zip(exact.y, exact.r, strict=True):
        b.append(
            np.interp(b[-1], [-4, -1, 3, 4], [1, 0.2, 0.2, 0]) * 0.65 * y
            + (0.95 + r) * b[-1]
            - 0.31
        )
    np.testing.assert_allclose(run.b, b[1:], atol=0.01)
