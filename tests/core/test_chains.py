import numpy as np
import pytest
from scipy.stats import binom, norm

from csl_course import (
    MarkovChain,
    ModelError,
    euler_errors,
    models,
    rouwenhorst,
    solve_csl,
    solve_ssl,
    tauchen,
)


def test_rouwenhorst_has_the_processes_moments_and_a_binomial_distribution():
    chain = rouwenhorst(7, 0.99, 0.02, mean=1)
    assert [chain.mean, chain.sd, chain.autocorrelation] == pytest.approx(
        [1, 0.02 / 0.0199**0.5, 0.99]
    )
    np.testing.assert_allclose(chain.stationary, binom.pmf(range(7), 6, 0.5), rtol=1e-7)


def test_tauchen_gives_each_point_the_mass_nearest_to_it():
    chain = tauchen(3, 0.6, 0.8, width=2)
    np.testing.assert_allclose(chain.values, [-2, 0, 2])
    assert chain.transitions[2] == pytest.approx(
        np.diff(norm.cdf([-np.inf, -1, 1, np.inf], 1.2, 0.8))
    )


def test_simulation_follows_the_chain_and_every_rule_shares_it():
    chain = MarkovChain([-0.02, 0.01], [[0.6, 0.4], [0.1, 0.9]])
    model = models.growth().with_chain("z", chain)
    z = solve_ssl(model).simulate(20_000).z.to_numpy()
    assert set(z) == {-0.02, 0.01}
    assert np.mean(z[1:][z[:-1] < 0] < 0) == pytest.approx(0.6, abs=0.03)
    np.testing.assert_array_equal(solve_csl(model).simulate(50).z, z[:50])


def test_expectations_use_the_chains_own_row():
    model = models.baxter()
    rule = solve_ssl(model)
    today = rule(k=3.0, A=1.2)
    tomorrow = rule(k=today["k"], A=np.array([1.0, 1.2]))
    by_hand = np.mean(0.95 * today["c"] / tomorrow["c"] * (tomorrow["r"] + 0.9)) - 1
    assert euler_errors(rule, dict(k=3.0, A=1.2)).Euler.item() == pytest.approx(by_hand)
    with pytest.raises(ModelError, match="not a state of its Markov chain"):
        euler_errors(rule, dict(k=3.0, A=1.1))


@pytest.mark.parametrize(
    ("values", "transitions", "message"),
    [
        ([1, 0], np.eye(2), "increasing"),
        ([0, 1], np.eye(3), "2 × 2"),
        ([0, 1], [[0.9, 0.5], [0.1, 0.5]], "Rows are today"),
        (["a", "b"], np.eye(2), "numbers"),
    ],
)
def test_bad_chains_are_explained(values, transitions, message):
    with pytest.raises(ModelError, match=message):
        MarkovChain(values, transitions)
