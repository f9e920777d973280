"""Surveys of a plus group or of biomass, against a simulated stock whose numbers are known."""

import numpy as np
import pandas as pd
import pytest

import assess
from assess.readers import provenance
from tests.age import stocks
from tests.age.stocks import SELECTIVITY, WEIGHT, M
from tests.readers.said import refused

TRUTH = stocks.simulate(years=15)
TIMING = 0.9
ALIVE = TRUTH.numbers[:-1] * np.exp(-TIMING * (M + TRUTH.F))
SEEN = {
    "plus-group": {"3+": ALIVE[:, 2:].sum(axis=1)},
    "total-biomass": {"biomass": ALIVE @ WEIGHT},
    "exploitable-biomass": {"biomass": ALIVE @ (WEIGHT * SELECTIVITY) / SELECTIVITY[2:4].mean()},
}


def study(folder, kind, model):
    pd.DataFrame({"year": TRUTH.years} | SEEN[kind]).to_csv(folder / "own.csv", index=False)
    survey = {"file": str(folder / "own.csv"), "timing": TIMING} | (
        {} if kind == "plus-group" else {"measures": kind}
    )
    data = stocks.write_lowestoft(folder, TRUTH) | {"surveys": {"own": survey}}
    return {"data": data, "model": {"type": model, "fbar_ages": [3, 4]}}


@pytest.mark.parametrize("kind", SEEN)
def test_the_true_stock_gives_the_survey(tmp_path, kind):
    model = stocks.model(study(tmp_path, kind, "catch-at-age"))
    truth = {"numbers": TRUTH.numbers[None], "F_at_age": np.vstack([TRUTH.F, np.full(6, np.nan)])[None]}
    (expected,) = SEEN[kind].values()
    np.testing.assert_allclose(np.exp(model._log_abundance(model.medians() | truth)[0]), expected, rtol=1e-9)


@pytest.mark.parametrize("kind", SEEN)
def test_the_survey_tunes_a_vpa_to_the_truth(tmp_path, kind):
    model = stocks.model(study(tmp_path, kind, "vpa"))
    np.testing.assert_allclose(model.estimate["F_at_age"][0, -2], TRUTH.F[-1], rtol=1e-3)


def test_a_key_gives_a_lowestoft_survey_its_plus_group(tmp_path):
    data = stocks.write_lowestoft(tmp_path, TRUTH, survey=stocks.index(TRUTH))
    data["surveys"] = {"Summer": {"ages": [1, 4], "plus_group": True}}
    read = stocks.model({"data": data, "model": {"type": "catch-at-age"}}).data
    assert list(read["series_measures"]) == ["numbers"] * 3 + ["plus-group"]
    np.testing.assert_allclose(read["index"][:-1, -1], stocks.index(TRUTH)[:, 3:].sum(axis=1))


def test_an_index_of_biomass_is_said_to_be_taken_as_ssb(tmp_path):
    data = stocks.write_lowestoft(tmp_path, TRUTH)
    (tmp_path / "survey.dat").write_text("t\n101\nLPUE\n2000 2003\n1 1 0.8 1\n-1 -1\n1 4\n1 5\n1 3\n1 2\n")
    (notice,) = provenance.notices(stocks.model({"data": data, "model": {"type": "catch-at-age"}}).data)
    assert all(words in notice for words in ("spawning biomass", "total-biomass", "exploitable-biomass"))


def lightly_fished(folder):
    """The stock with F cut to about 0.01 over its last years."""
    numbers, F = TRUTH.numbers.copy(), TRUTH.F * np.minimum(np.geomspace(1000, 0.02, 15), 1)[:, None]
    for year in range(15):
        left = numbers[year] * np.exp(-M - F[year])
        numbers[year + 1, 1:] = [*left[:4], left[4:].sum()]
    catch = numbers[:-1] * F / (F + M) * (1 - np.exp(-F - M))
    truth = stocks.Truth(TRUTH.years, TRUTH.ages, numbers, F, catch, TRUTH.ssb)
    data = stocks.write_lowestoft(folder, truth, survey=stocks.index(truth, 0.1))
    return F[-1, 2:4].mean(), {"data": data, "model": {"type": "vpa", "fbar_ages": [3, 4]}}


def test_the_default_prior_suits_a_lightly_fished_stock(tmp_path):
    F, written = lightly_fished(tmp_path)
    draws, _ = stocks.model(written)._solvable(np.random.default_rng(0), 200, 5)
    low, high = np.quantile(draws["F_last"], [0.025, 0.975])
    assert low < F < high < 0.05


def test_check_refuses_a_prior_that_shuts_out_the_tuned_F(tmp_path):
    _, written = lightly_fished(tmp_path)
    with refused("age_models.few_solvable"):
        assess.check(written | {"priors": {"F_last": {"range": [0.3, 0.6]}}})
