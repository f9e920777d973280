"""Profiles find the global optimum, and say when they cannot be trusted. Nothing here is sampled."""

from dataclasses import replace
from decimal import Decimal, getcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import assess
from assess.diagnostics.learning import estimates
from assess.inference import profile as profiling
from assess.inference.profile import Likelihood, profile
from assess.notes import Note
from assess.production.continuous import counterpart
from assess.production.forward import for_equations
from assess.production.likelihood import likelihood
from assess.production.profiling.shooting import Steps
from assess.study.load import changed
from assess.workflow.prepare import build
from tests.helpers import study_of

CASE = Path(__file__).parent / "cases/false-profile-interval/study.toml"
FREE_START = {"initial_depletion": {"range": [0.2, 1]}}


def profile_of(study, **options):
    """With draws from the priors in place of the posterior."""
    model = build(study)
    return profile(model.likelihood(model.implied(np.random.default_rng(0))), **options)


def verdicts(best):
    """The column `pinned_down` that this profile gives, whatever the posterior."""
    draws = np.random.default_rng(0).lognormal(size=(2, 50))
    posterior = xr.Dataset(dict.fromkeys(best.table["quantity"], (("chain", "draw"), draws)))
    table = estimates(xr.DataTree.from_dict({"posterior": posterior}), {}, best)
    return table.set_index("quantity")["pinned_down"]


def balanced_stock(shape, first, r=0.8, K=1000.0, years=60, steps=1):
    """A stock that is held near a tenth of K, where a rounding error would kill it, and its index's -ln L."""
    times = np.arange(years * steps + 1) / steps
    depletion = 0.1 * (1 + 0.5 * np.sin(times / 3)) * (1 + (10 * first - 1) * np.exp(-times / 3))
    crowding = np.log(depletion) if shape == 1 else (depletion ** (shape - 1) - 1) / (shape - 1)
    catch = K * (-(r * depletion * crowding)[:-1] / steps - np.diff(depletion))
    errors = 0.05 * np.random.default_rng(0).standard_normal(years)
    table = {"year": 1950 + np.arange(years), "cpue": depletion[:-1:steps] * np.exp(errors)}
    nll = years * (np.log(2 * np.pi * errors.var()) + 1) / 2
    return pd.DataFrame(table | {"catch": catch.reshape(years, steps).sum(axis=1)}), nll, catch


@pytest.mark.parametrize(("K", "nll"), [(1e5, 106.73), (1e6, 106.04)])
def test_the_case_has_the_likelihood_that_was_found_by_stepping_backwards(K, nll):
    study = changed(assess.load_study(CASE), {"likelihood": {"fixed": {"K": K}}})
    assert profile_of(study, intervals=False).nll == pytest.approx(nll, abs=0.01)


def test_the_case_has_no_upper_limit_on_K():
    best = profile_of(assess.load_study(CASE))
    assert best.nll < 106.04
    pinned = verdicts(best)
    assert pinned["K"] == pinned["MSY"] == "no: no upper limit"
    assert np.isfinite(best.table.set_index("quantity").loc["sigma[index2]", ["lower", "upper"]]).all()


def test_the_optimum_owes_nothing_to_the_priors():
    table = balanced_stock(1, 0.1)[0]
    priors = [{"r": {"range": [r, 2 * r]}, "K": {"range": [K, 2 * K]}} for r, K in [(0.02, 1e5), (0.4, 1e7)]]
    studies = [study_of(table, model={"type": "fox"}, priors=FREE_START | given) for given in priors]
    first, second = (profile_of(study, intervals=False) for study in studies)
    assert first.nll == pytest.approx(second.nll, abs=1e-4)


@pytest.mark.parametrize(("kind", "shape"), [("fox", 1), ("schaefer", 2), ("pella-tomlinson", 1.5)])
@pytest.mark.parametrize("first", [0.1, 1.0])
def test_a_balanced_stock_is_fitted_at_least_as_well_as_by_its_truth(kind, shape, first):
    table, true_nll, _ = balanced_stock(shape, first)
    priors = FREE_START if first < 1 else {"initial_depletion": 1}
    best = profile_of(study_of(table, model={"type": kind}, priors=priors), intervals=False)
    assert true_nll - 6 < best.nll <= true_nll
    assert best.knife_edge


def test_so_is_one_with_unreported_catch():
    table, true_nll, _ = balanced_stock(1, 1.0)
    hidden = {"all": {"years": [1950, 2009], "catch": {"range": [10, 50]}}}
    study = study_of(table.assign(catch=table["catch"] - 30), model={"type": "fox"}, unreported=hidden)
    assert true_nll - 6 < profile_of(study, intervals=False).nll <= true_nll


def test_so_is_one_in_continuous_time():
    table, true_nll, caught = balanced_stock(2, 0.1, steps=4)
    catches = {"time": table["year"], "duration": 1.0, "series": "catch", "value": table["catch"]}
    index = {"time": table["year"], "duration": 0.0, "series": "cpue", "value": table["cpue"]}
    records = pd.concat(map(pd.DataFrame, (catches, index)), ignore_index=True)
    model = build(study_of(records, model={"time": "continuous", "steps_per_year": 4}))
    stock, priors = (
        counterpart.as_indices(model.stock, caught),
        counterpart.its_priors(model.stock, model.priors),
    )
    draws = for_equations(dict.fromkeys(["K", *priors], np.ones(1)), stock)
    best = profile(
        likelihood(model.study, counterpart.ExactCatches(stock, caught), priors, draws), intervals=False
    )
    assert true_nll - 6 < best.nll <= true_nll


def test_an_anchored_path_is_the_one_that_exact_arithmetic_gives():
    getcontext().prec = 60
    catches, r, last = balanced_stock(2, 1.0)[2], 0.81, 0.07

    def exact_path(K):
        path = [Decimal(1)]
        for catch in catches:
            path.append(max(path[-1] * (1 + Decimal(r) * (1 - path[-1])) - Decimal(catch) / K, Decimal(0)))
        return path

    small, large = Decimal(500), Decimal(2000)
    for _ in range(150):
        middle = (small + large) / 2
        small, large = (small, middle) if exact_path(middle)[-1] > last else (middle, large)
    steps = Steps(np.ones(1), np.array([r]), np.array([2.0]), catches[None] / float(large), np.ones(60))
    exact = np.array(exact_path(large), float)
    assert steps.paths(np.array([60]), np.array([last]))[0] == pytest.approx(exact, rel=1e-7)
    # No path of a larger stock passes through that anchor, so it is not used.
    larger = steps._replace(removed=steps.removed / 1.01)
    assert np.array_equal(larger.paths(np.array([60]), np.array([last])), larger.paths())


def test_a_knife_edge_pins_nothing_down():
    best = profile_of(study_of(balanced_stock(2, 1.0)[0], priors={"initial_depletion": 1}))
    assert best.knife_edge and Note("sampling.knife_edge") in best.note.values["findings"]
    assert verdicts(best)["K"] == "no: the best fit is a knife edge"


def test_a_stock_that_recovers_is_no_knife_edge():
    best = profile_of(study_of(priors={"initial_depletion": 1}))
    assert not best.knife_edge and Note("sampling.knife_edge") not in best.note.values["findings"]
    assert best.converged and verdicts(best)["K"] == "yes"
    doubted = verdicts(replace(best, unsettled=("K",)))
    assert (doubted["K"], doubted["r"]) == ("no: the search did not settle", "yes")


def staircase():
    """Each dip is lower than the last, and within the cutoff of it."""

    def evaluate(x):
        return 0.6 * np.cos(2 * np.pi * x[:, 0]) - 0.5 * x[:, 0], {"x": x[:, 0]}

    box = (np.array([0.0]), np.array([9.0]))
    return Likelihood(evaluate, np.array([[0.52]]), box, box)


def test_the_search_restarts_from_a_better_point():
    grid = np.linspace(0, 9, 90_001)
    nll = staircase().evaluate(grid[:, None])[0]
    best = profile(staircase())
    assert best.converged and best.nll == pytest.approx(nll.min(), abs=1e-6)
    assert best.table["lower"].item() == pytest.approx(grid[nll <= nll.min() + 3.8415 / 2][0], abs=1e-3)


def test_a_search_that_runs_out_of_rounds_says_so(monkeypatch):
    monkeypatch.setattr(profiling, "ROUNDS", 1)
    best = profile(staircase())
    assert not best.converged and Note("sampling.no_optimum") in best.note.values["findings"]
    assert not (verdicts(best) == "yes").any()
