"""Each check passes a sound model, and catches the fault that it is for."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import assess
from assess.diagnostics.checklist import check_correlations
from assess.diagnostics.learning import check_sensitivity, estimates
from assess.diagnostics.residuals import runs_p
from assess.study.priors import Prior
from tests.helpers import posterior_draws, simulated_stock, study_of

EXACT = {"model": {"process_error": False}, "priors": {"initial_depletion": 1}}
BOTH = {"data": {"index": ["cpue", "survey"]}}


def verdicts(results):
    return results.tables["checks"].set_index("check")["verdict"].to_dict()


def test_runs_test_against_every_order():
    orders = [np.where(np.isin(range(10), above), 1.0, -1.0) for above in combinations(range(10), 4)]
    runs = np.array([1 + (np.diff(order) != 0).sum() for order in orders])
    assert [runs_p(order) for order in orders] == pytest.approx([(runs <= own).mean() for own in runs])


@pytest.mark.parametrize(("prior_sd", "verdict"), [(10, "pass"), (0.7, "warn")])
def test_contraction_and_sensitivity_of_a_normal_mean(prior_sd, verdict):
    variance = 1 / (1 + prior_sd**-2)
    draws = 3 * variance + np.sqrt(variance) * np.random.default_rng(0).standard_normal((4, 2000))
    groups = {"posterior": {"x": draws}, "log_likelihood": {"y": stats.norm.logpdf(3, draws)}}
    fit = xr.DataTree.from_dict(
        {
            group: xr.Dataset({k: (("chain", "draw"), x) for k, x in own.items()})
            for group, own in groups.items()
        }
    )
    priors = {"x": Prior.of("Normal", mu=0, sigma=prior_sd)}
    assert estimates(fit, priors, None)["contraction"].item() == pytest.approx(
        1 - variance / prior_sd**2, abs=0.03
    )
    assert check_sensitivity(fit, priors)[0].verdict == verdict


@pytest.mark.parametrize(("preset", "advice"), [("sam", "checks.try_preset"), (None, "checks.seek_change")])
def test_correlated_residuals_point_to_a_preset_only_if_it_is_untried(preset, advice):
    table = pd.DataFrame(
        {"source": "catch", "across": ["ages", "years"], "correlation": 0.5, "p": [0.01, 0.04]}
    )
    check = check_correlations(table, preset)
    assert (check.verdict, check.advice.code) == ("warn", advice)
    assert check.finding == "Residuals are correlated: catch across ages +0.50."


@pytest.fixture(scope="module")
def sound():
    return assess.run(study_of(simulated_stock(noise=0.03), EXACT, BOTH))


def test_checks_that_need_refits_do_not_pass_by_default(sound):
    assert {verdicts(sound)[name] for name in ("Retrospective", "Hindcast", "Dropping an index")} == {
        "not run"
    }
    assert set(verdicts(sound).values()) <= {"pass", "warn", "not run"}


def test_a_sound_model_passes_and_its_rho_and_mase_follow_their_definitions(sound):
    done, table = assess.diagnose(sound, peels=3), simulated_stock(noise=0.03)
    names = ("Runs test", "Posterior predictive", "Retrospective", "Dropping an index")
    assert {verdicts(done)[name] for name in names} == {"pass"}
    full, errors, misses = (
        sound.tables["trajectory"].query("quantity == 'B'").set_index("year")["q50"],
        [],
        [],
    )
    priors = {"K": {"dist": "LogNormal", "median": 8 * table["catch"].max(), "sigma": 1}}
    for last in (2021, 2022, 2023):
        draws, _ = posterior_draws(study_of(table[table["year"] <= last], EXACT, BOTH, priors=priors))
        errors.append(np.median(draws["B_BMSY"] * draws["BMSY"]) / full[last] - 1)
        misses.append(np.log(np.median(draws["q[cpue]"] * draws["B_next"]) / table["cpue"][last + 1 - 2000]))
    naive = np.abs(np.diff(np.log(table["cpue"][21:]))).mean()
    assert done.tables["mohns_rho"].set_index("quantity").loc["B", "rho"] == pytest.approx(
        np.mean(errors), abs=0.005
    )
    assert done.tables["mase"].set_index("series").loc["cpue", "mase"] == pytest.approx(
        np.abs(misses).mean() / naive, rel=0.05
    )


def test_a_jump_in_catchability_is_caught():
    table = simulated_stock(noise=0.03)
    table.loc[20:, "cpue"] *= 2
    found = verdicts(assess.diagnose(assess.run(study_of(table, EXACT, BOTH, priors={"sigma": 0.05}))))
    names = ("Runs test", "Posterior predictive", "Hindcast", "Dropping an index")
    assert {name: found[name] for name in names} == dict.fromkeys(names, "warn")


def test_unreported_catch_that_began_lately_leaves_a_retrospective_pattern():
    table = simulated_stock(noise=0.03)
    table.loc[20:, "cpue"] *= 0.75 ** np.arange(1, 6)
    done = assess.diagnose(assess.run(study_of(table, EXACT)))
    assert verdicts(done)["Retrospective"] == "warn"
    assert done.tables["mohns_rho"].set_index("quantity").loc["B_BMSY", "rho"] > 0.2
