"""In every family, PyMC's and ArviZ's own functions work on the model and its saved fit."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import assess
from assess.study.load import changed
from tests.helpers import ROOT, published_study, simulated_stock, study_of
from tests.released import studies

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
QUICK = ["abalone-zone-e", "every option", "jabba", "catch alone", "cameroon-croakers"]
LONG = ["every option, no process error", "fox, known q", "hake-duopoly", "geelbek", *studies.AGES]
SHORT = {"sampler": {"chains": 2, "draws": 50, "tune": 100, "retries": 0}, "likelihood": {"profile": False}}


@pytest.fixture(autouse=True)
def uncompiled():
    """A hundred draws are quicker to interpret than to compile."""
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@pytest.fixture(
    scope="module", params=[*QUICK, *(pytest.param(name, marks=pytest.mark.long) for name in LONG)]
)
def pair(request, tmp_path_factory):
    """A saved result, opened again, and its study's model."""
    folder = tmp_path_factory.mktemp("study")
    study = changed(
        studies.study(request.param, folder), SHORT | {"alternatives": {}, "game": {}, "games": {}}
    )
    if study.model.type == "per-recruit":  # the example has nothing uncertain
        study = changed(study, {"biology": {"natural_mortality": {"range": [0.8, 1.0]}}})
    with warnings.catch_warnings(action="ignore"):
        assess.run(study, folder / "out", reports=False)
    return assess.open_results(folder / "out"), assess.pymc_model(study)


def assert_predicts_from_the_saved_draws(results, model):
    import pymc as pm

    posterior = results.fit["posterior"]
    drawn = pm.sample_posterior_predictive(assess.to_arviz(results), model, random_seed=1, progressbar=False)
    z = (drawn["posterior_predictive"]["log_index"].to_numpy() - posterior["fitted"]) / posterior["fitted_sd"]
    # Half of standard normal errors lie within 0.674, and of Student-t's with 5 degrees of freedom, 0.727.
    assert np.median(np.abs(z)) == pytest.approx(0.73 if "nu" in posterior else 0.674, abs=0.1)


def test_the_pair_works_with_pymcs_own_functions(pair):
    import pymc as pm

    results, model = pair
    trace, saved = assess.to_arviz(results), results.fit
    assert {rv.name for rv in model.free_RVs} <= set(saved["posterior"])
    assert not {
        f"{name}[{at}]" for name, dims in model.named_vars_to_dims.items() for at in model.coords[dims[0]]
    } & set(model.named_vars)
    assert all(value is None for value in model.rvs_to_initial_values.values())
    assert np.isfinite(model.compile_logp()(model.initial_point(0)))

    densities = pm.stats.compute_log_prior(trace, model=model, extend_inferencedata=False, progressbar=False)
    shared = set(densities) & set(saved["log_prior"])
    assert shared
    assert set(densities) - shared <= {"log_depletion", "catch_error", "unreported_error"} | {
        "log_F",
        "log_recruits",
        "log_first_numbers",
    }
    for name in shared:
        np.testing.assert_allclose(densities[name], saved["log_prior"][name], rtol=1e-6, atol=1e-6)

    if "log_likelihood" in saved.children:
        found = pm.compute_log_likelihood(trace, model=model, extend_inferencedata=False, progressbar=False)
        np.testing.assert_allclose(
            found["log_index"], saved["log_likelihood"]["log_index"], rtol=1e-5, atol=1e-5
        )
        assert_predicts_from_the_saved_draws(results, model)

    prior = pm.sample_prior_predictive(20, model, random_seed=1)["prior"]
    assert all(not np.isnan(prior[rv.name]).any() for rv in model.free_RVs)

    first = model.free_RVs[0]
    value = saved["posterior"][first.name].to_numpy()[0, 0]
    for other in (pm.do(model, {first.name: value}), pm.observe(model, {first.name: value})):
        assert len(other.free_RVs) == len(model.free_RVs) - 1
        assert np.isfinite(other.compile_logp()(other.initial_point(0)))


def test_prior_draws_of_the_graph_follow_the_written_dynamics():
    import pymc as pm

    table = simulated_stock()
    model = assess.pymc_model(study_of(table, priors={"K": 3000, "r": 0.3, "process_sigma": 0.1}))
    path = np.exp(
        pm.sample_prior_predictive(100, model, random_seed=1)["prior"]["log_depletion"][0].to_numpy()
    )
    expected = path[:, :-1] * (1 + 0.3 * (1 - path[:, :-1])) - table["catch"].to_numpy() / 3000
    errors = np.log(path[:, 1:] / expected)
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.1), abs=0.007)


def test_setting_a_labelled_element_takes_effect():
    import pymc as pm

    model = assess.pymc_model(study_of(None, studies.BOTH, priors={"K": 3000, "r": 0.3, "sigma": 0.01}))
    drawn = pm.sample_prior_predictive(30, pm.do(model, {"q[cpue]": 1.0}), random_seed=1)
    first = drawn["prior_predictive"]["log_index"][0, :, 0] - drawn["prior"]["log_depletion"][0, :, 0]
    np.testing.assert_allclose(first, np.log(3000), atol=0.05)


def test_arviz_finds_the_sensitivity_that_the_report_gives():
    import arviz as az

    results = assess.run(
        changed(assess.load_study(ROOT / "models/abalone-zone-e.toml"), {"alternatives": {}})
    )
    trace = assess.to_arviz(results)
    ours = results.tables["sensitivity"].set_index(["quantity", "powered"])["sensitivity"]

    def sensitivity(part):
        if az.__version__.startswith("0."):
            return float(az.psens(trace, var_names=["MSY"], component=part))
        return az.psense_summary(trace, var_names=["MSY"]).loc["MSY", part]

    assert sensitivity("prior") > 0
    assert sensitivity("likelihood") == pytest.approx(ours["MSY", "likelihood"], rel=0.1)
    assert az.summary(trace, var_names=["~fitted", "~fitted_sd"], kind="stats").index.is_unique


def test_a_fit_saved_by_the_first_release_pairs_with_its_model():
    results = assess.open_results(Path(__file__).parents[1] / "results/saved/format-1")
    assert_predicts_from_the_saved_draws(results, assess.pymc_model(results))
    assert assess.to_arviz(results)["sample_stats"]["diverging"].sum() == results.record["divergences"]


def albacore(shared):
    study = published_study(shared / "data/production/pol_albacore.csv", model={"process_error": False})
    table = assess.check(study).data["Data"]
    table = table.set_axis(["catch", "cpue"], axis=1).reset_index()
    table.loc[table.index[-2:], "cpue"] = np.nan
    return table


@pytest.mark.long
@pytest.mark.parametrize("stock", ["simulated", "albacore"])
def test_rejections_at_a_boundary_are_counted_alike_everywhere(stock, request, tmp_path):
    table = simulated_stock() if stock == "simulated" else albacore(request.getfixturevalue("shared"))
    if stock == "simulated":
        table.loc[5:, "cpue"] = np.nan
    results = assess.run(study_of(table, model={"process_error": False}), tmp_path / "out")
    record, statistics = json.loads((tmp_path / "out/run.json").read_text()), results.fit["sample_stats"]
    assert record["divergences"] == statistics["diverging"].sum()
    assert record["boundary_rejections"] == statistics["hit_boundary"].sum() > 100
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert (
        f"divergences: {record['divergences']}. Rejections at a boundary: {record['boundary_rejections']:,}."
        in report
    )
