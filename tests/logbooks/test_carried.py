"""A logbook's index in an assessment, with its covariance."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import assess
from assess.components.correlated import Correlated
from assess.components.observation import index_values
from assess.logbooks import fit, store
from assess.study.load import changed, read_toml
from assess.workflow.prepare import build, fit_key, prepare
from tests.age import stocks
from tests.helpers import ROOT
from tests.logbooks import divers
from tests.released import studies

EXAMPLE = assess.load_study(ROOT / "models" / "abalone-dives.toml")
QUICK = changed(EXAMPLE, {"logbooks": {"divers": {"approximate": True}}})


def covariance(years=divers.YEARS):
    """That of the standardisation, with the variance of a level that q takes up."""
    table = (
        assess.standardise(QUICK)
        .tables["logbook_covariance"]
        .pivot(index="year", columns="other_year", values="covariance")
    )
    return (table + np.trace(table) / len(table) ** 2).loc[years, years].to_numpy()


def test_the_density_and_its_left_out_terms_are_a_multivariate_normals():
    known, whole = build(QUICK).stock.correlated, covariance() + 0.1**2 * np.eye(20)
    residual, sd = np.random.default_rng(0).normal(0, 0.1, 20), np.sqrt(np.diag(whole))
    joint = stats.multivariate_normal.logpdf(residual, cov=whole)
    observation = index_values(residual, 0.0, sd, correlated=known)
    assert observation.log_density().sum() == pytest.approx(joint)
    assert observation.left_out()[0] == pytest.approx(
        joint - stats.multivariate_normal.logpdf(residual[1:], cov=whole[1:, 1:])
    )
    drawn = replace(observation, mean=np.zeros((50_000, 20))).draw(np.random.default_rng(0))
    assert np.cov(drawn.T) == pytest.approx(whole, abs=4e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", [{}, {"time": "continuous"}])
def test_the_graph_has_the_whole_covariance_and_a_peel_its_own_part(model):
    import pymc as pm
    import pytensor

    peeled = build(changed(QUICK, {"model": model, "priors": {"sigma": 0.05}})).refit(last_year=2015)
    graph = peeled.pymc_model()
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        mean = graph.replace_rvs_by_values([graph["log_index"].owner.inputs[2]])[0]
        found = graph.compile_fn(
            [graph.logp([graph["log_index"]]), mean], inputs=graph.value_vars, on_unused_input="ignore"
        )
        density, mean = found(pm.initial_point.make_initial_point_fn(model=graph)(0))
    whole = covariance(divers.YEARS[:16]) + 0.05**2 * np.eye(16)
    assert density == pytest.approx(
        stats.multivariate_normal.logpdf(peeled.stock.observations.log_index, mean, whole)
    )


def test_other_indices_stay_independent(tmp_path):
    table = pd.DataFrame({"year": divers.YEARS, "catch": divers.stock()[0], "survey": divers.true_index()})
    table.to_csv(tmp_path / "stock.csv", index=False)
    model = build(
        changed(QUICK, {"data": {"file": str(tmp_path / "stock.csv"), "index": ["survey", "divers"]}})
    )
    assert model.stock.series == ("survey", "divers")
    assert model.stock.correlated.axes[:20, :20] == pytest.approx(np.eye(20))
    assert Correlated.of(model.refit(without="divers").data, ["survey"], [2000]) is None


def test_changing_the_assessment_does_not_redo_the_standardisation(monkeypatch):
    first = build(QUICK)
    monkeypatch.setattr(store, "_done", {})  # as in a new process
    monkeypatch.setattr(store, "standardise", lambda *_, **__: pytest.fail("it was done again"))
    assert fit_key(build(changed(QUICK, {"projection": {"catch": [10]}}))) == fit_key(first)
    other = build(changed(QUICK, {"model": {"type": "fox"}, "sampler": {"seed": 9}}))
    assert other.data["index"].equals(first.data["index"])


def test_a_runs_seed_reaches_the_logbook():
    first, again, other = (prepare(QUICK, seed).main.data["index_se"] for seed in (5, 5, 6))
    assert first.equals(again) and not first.equals(other)
    np.testing.assert_allclose(first, other, rtol=0.15)


@pytest.mark.slow
@pytest.mark.long
def test_a_time_limit_stops_a_standardisation_and_its_index_is_not_kept(monkeypatch):
    monkeypatch.setattr(fit, "FIRST_TRY", replace(fit.FIRST_TRY, draws=200_000))
    monkeypatch.setattr(
        store.Entry, "save", lambda entry, _: entry.kind == "code" or pytest.fail("it was kept")
    )
    with pytest.warns(RuntimeWarning):
        stopped = assess.standardise(EXAMPLE, seed=77, time_limit=0.01)
    assert [problem.code for problem in stopped.problems] == ["standardising.out_of_time"]
    index, usual = (x.tables["standardised_index"]["index"] for x in (stopped, assess.standardise(QUICK)))
    np.testing.assert_allclose(index, usual, rtol=0.05)


@pytest.mark.slow
@pytest.mark.long
def test_the_example_runs_from_dives_to_a_brief(tmp_path):
    assess.run(assess.copy_example("abalone-dives", tmp_path), tmp_path / "out")
    results = assess.open_results(tmp_path / "out")
    assert results.converged and "simulated" in (tmp_path / "out" / "brief.html").read_text(encoding="utf-8")
    low, high = results.summary.loc["B_BMSY", ["q2.5", "q97.5"]]
    assert low < divers.stock()[1][-1] / 750 < high
    assert (
        "index_divers" in assess.figures(results) and "mohns_rho" in assess.diagnose(results, peels=1).tables
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["age-production", "catch-at-age", "vpa"])
@pytest.mark.long
def test_models_with_ages_take_the_index(tmp_path, kind):
    import pytensor

    study = stocks.noisy_stock(tmp_path, 1)[1]
    if kind == "vpa":
        study = {"data": stocks.write_lowestoft(tmp_path, stocks.simulate(2, 25))}
    if kind == "age-production":
        study = read_toml(ROOT / "models" / "abalone-dives.toml") | {"biology": studies.BIOLOGY, "priors": {}}
        study |= {"fleets": {"divers": {"selectivity": {"age50": 2, "width": 0.5}}}}
        study |= {"data": {"file": str(ROOT / "data" / "abalone-catch-simulated.csv")}}
    years = (
        build(assess.load_study(study | {"logbooks": {}, "model": {"type": kind}})).data["year"].to_numpy()
    )
    dives = divers.dives(np.random.default_rng(0), each=3)
    dives.assign(date=dives["date"].str[:4].astype(int) - 2019 + years[-2]).to_csv(
        tmp_path / "dives.csv", index=False
    )
    logbook = {"file": str(tmp_path / "dives.csv"), "catch": "kg", "effort": "hours", "approximate": True}
    model = build(assess.load_study(study | {"logbooks": {"divers": logbook}, "model": {"type": kind}}))
    assert model.series[-1] == "divers" and model.refit(last_year=int(years[-4])).correlated
    if kind != "vpa":
        graph = model.pymc_model()
        assert {"index_axes", "index_root"} & set(graph.named_vars)
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            assert np.isfinite(graph.compile_logp()(graph.initial_point()))
