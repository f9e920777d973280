"""Convergence, profiles and LOO against answers that are known exactly."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from assess.inference.comparison import compare, pointwise_loo
from assess.inference.convergence import judge, summary
from assess.inference.fit import sample
from assess.inference.profile import Likelihood, profile
from assess.inference.status import kobe
from assess.workflow.prepare import build
from tests.helpers import posterior_draws, study_of

SAMPLE = ("chain", "draw")


def verdict(draws, diverging=0):
    posterior = xr.Dataset({"x": (SAMPLE, draws)})
    flags = np.arange(draws.size).reshape(draws.shape) < diverging
    return judge(posterior, xr.Dataset({"diverging": (SAMPLE, flags)}), summary(posterior))


def test_two_modes_stuck_chains_and_divergences_are_flagged():
    draws = np.random.default_rng(0).standard_normal((4, 1000))
    assert verdict(draws).converged
    assert "disagree" in verdict(draws + np.array([[0], [0], [0], [6]])).problems[0]
    assert not verdict(0 * draws + np.arange(4)[:, None]).converged
    assert not verdict(0 * draws).converged
    assert "target_accept" in verdict(draws, diverging=20).problems[0]


def test_short_chains_are_extended_up_to_the_limit_and_then_flagged():
    short = {"draws": 60, "tune": 100}
    given_up = posterior_draws(study_of(sampler=short | {"retries": 0}))[1]
    extended = posterior_draws(study_of(sampler=short))[1]
    assert not given_up.convergence.converged
    assert extended.convergence.converged
    assert 1 < len(extended.attempts) <= 4


def test_the_same_seed_gives_the_same_numbers():
    first, again, other = (posterior_draws(study_of(sampler={"seed": seed}))[0]["K"] for seed in (5, 5, 6))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_profile_of_a_correlated_normal_and_of_a_ratio_with_no_limit():
    covariance = np.array([[0.04, 0.0199], [0.0199, 0.01]])
    centre, z = np.array([0.3, 2.0]), stats.norm.ppf(0.975)

    def evaluate(x):
        nll = np.einsum("ni,ij,nj->n", x - centre, np.linalg.inv(covariance), x - centre) / 2
        return nll, {"b": x[:, 1], "sum": x.sum(axis=1), "inverse": 1 / x[:, 0]}

    boxes = [(np.array([low, -9]), np.array([9.0, 9.0])) for low in (1e-3, 1e-6)]
    table = profile(Likelihood(evaluate, np.array([[1.0, 1.0]]), *boxes)).table.set_index("quantity")
    spread = z * np.sqrt(covariance.sum())
    # The lower end of b lies on the bound a = 0, which is 1.5 standard errors from a's estimate.
    bounded = 2 - 0.3 * 0.0199 / 0.04 - np.sqrt((z**2 - 1.5**2) * (0.01 - 0.0199**2 / 0.04))
    assert table.loc["b"].tolist() == pytest.approx([2, bounded, 2 + 0.1 * z], rel=1e-4)
    assert table.loc["sum"].tolist() == pytest.approx([2.3, bounded, 2.3 + spread], rel=1e-4)
    assert table.loc["inverse"].tolist() == pytest.approx([1 / 0.3, 1 / (0.3 + 0.2 * z), np.inf], rel=1e-4)


def normal_mean_fit(y):
    mean = y.mean() + np.random.default_rng(0).standard_normal((4, 2000)) / np.sqrt(len(y))
    groups = {
        "posterior": xr.Dataset({"mean": (SAMPLE, mean)}),
        "observed_data": xr.Dataset({"y": ("obs", y)}),
        "log_likelihood": xr.Dataset({"y": ((*SAMPLE, "obs"), stats.norm.logpdf(y, mean[..., None]))}),
    }
    return xr.DataTree.from_dict(groups)


def test_loo_against_exact_leave_one_out():
    y = np.random.default_rng(1).standard_normal(12)
    exact = stats.norm.logpdf(y, (y.sum() - y) / 11, np.sqrt(12 / 11))
    np.testing.assert_allclose(pointwise_loo(normal_mean_fit(y))[0], exact, atol=0.02)


def test_loo_warns_of_influential_points_and_of_other_data():
    y = np.array([0.0, 0.2, -0.3])
    table = compare(
        {"a": normal_mean_fit(y), "b": normal_mean_fit(np.array([0.0, 0.2, 25]))}, {"a": 1.0, "b": 0.0}
    )
    assert "Pareto k" in table["warning"][1] and "cannot be compared" in table["warning"][1]
    assert table[["elpd_difference", "aic_difference"]].isna().to_numpy().tolist() == [
        [False] * 2,
        [True] * 2,
    ]


def test_kobe_quadrants():
    draws = {
        "B_BMSY": np.array([2, 2, 2, 2, 0.5, 0.5, 0.5, 2, 2, 0.5]),
        "F_FMSY": np.repeat([0.5, 2], [7, 3]),
    }
    table = kobe(draws)["kobe"].set_index("quadrant")["probability"]
    assert table.to_dict() == {"green": 0.4, "yellow": 0.3, "orange": 0.2, "red": 0.1}


def test_a_retry_that_would_take_far_too_long_is_not_made():
    model = build(study_of(sampler={"draws": 60, "tune": 100}))
    draw = model.draw

    def laborious(sampler, seed):
        posterior, statistics = draw(sampler, seed)
        return posterior, statistics.assign(n_steps=statistics["n_steps"] + 10_000)

    model.draw = laborious
    fit = sample(model)
    assert len(fit.attempts) == 1 and not fit.convergence.converged
