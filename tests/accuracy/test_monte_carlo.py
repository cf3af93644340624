import numpy as np
import pandas as pd
import pytest

from csl_course import ModelError, SimulationError, models, monte_carlo, solve_csl, solve_ssl


def test_paths_share_their_shocks_with_other_rules_and_smaller_runs():
    ssl, csl = solve_ssl(models.growth()), solve_csl(models.growth())
    runs = monte_carlo(ssl, 5, 30, seed=2)
    np.testing.assert_array_equal(monte_carlo(csl, 3, 20, seed=2)["z"], runs["z"].iloc[:20, :3])
    pd.testing.assert_frame_equal(runs.path(0), ssl.simulate(30, seed=2))
    assert runs["z"].iloc[-1].nunique() == 5


@pytest.mark.parametrize("solve", [solve_ssl, solve_csl])
def test_each_failure_is_the_one_that_its_own_simulation_meets(solve):
    rule = solve(models.brock_mirman(sigma=0.7))
    runs = monte_carlo(rule, 20, 25)
    assert 0 < len(runs.failures) < 20
    assert sorted([*runs["k"], *runs.failures.index]) == list(range(20))
    z = monte_carlo(solve_ssl(rule.model, logs=True), 20, 25)["z"]
    for path, period in runs.failures.period.items():
        with pytest.raises(SimulationError) as failure:
            rule.simulate(25, shocks={"e": z[path] - 0.815 * z[path].shift(fill_value=0)})
        assert failure.value.period == period
        pd.testing.assert_frame_equal(failure.value.path, runs.path(path))


def test_bad_requests_are_explained():
    runs = monte_carlo(solve_ssl(models.growth()), 2, 3)
    with pytest.raises(ModelError, match="Did you mean 'k'"):
        runs["K"]
    with pytest.raises(ModelError, match="from 0 to 1"):
        runs.path(2)
