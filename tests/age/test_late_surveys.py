"""Surveys that run past the last catch, on a simulated stock whose later years are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from assess.readers import provenance
from tests.age import stocks
from tests.age.stocks import MATURITY, SPAWNING, WEIGHT, M
from tests.readers.said import has, refused, says

WHOLE = stocks.simulate(years=17)
TRUTH = replace(WHOLE, years=WHOLE.years[:15], F=WHOLE.F[:15], catch=WHOLE.catch[:15])  # caught to 2014
CURVE = {"alpha": stocks.ALPHA, "beta": stocks.BETA, "sigma_R": 0.4, "M_multiplier": 1}
EXACT = {"catch_sd": 0, "catch_year_sd": 0, "last_year_sd": 0}


def study(folder, kind, values, columns=(1, 2, 3, 4, 5), catch=None, **survey):
    """With one survey from 2000, at the start of the year unless it says otherwise."""
    frame = pd.DataFrame(values, pd.Index(WHOLE.years[: len(values)], name="year"), list(columns))
    frame.to_csv(folder / "late.csv")
    data = stocks.write_lowestoft(folder, TRUTH, catch)
    data["surveys"] = {"late": {"file": str(folder / "late.csv"), "timing": 0} | survey}
    model = {"type": kind, "fbar_ages": [3, 4]} | (EXACT if kind == "vpa" else {})
    return {"data": data, "model": model, "priors": CURVE, "sampler": stocks.FEW | {"draws": 200}}


def numbers(years=16, sd=0.0):
    return 0.01 * WHOLE.numbers[:years, :5] * np.random.default_rng(0).lognormal(0, sd, (years, 5))


def start(written):
    model = stocks.model(written)
    return model.operating_model(stocks.posterior(model)).start().numbers


@pytest.mark.parametrize("timing", [0, 0.3])
def test_a_survey_of_the_year_after_tunes_a_vpa_by_itself(tmp_path, timing):
    values = numbers() * np.exp(-timing * (M + WHOLE.F[[*range(15), 14]]))[:, :5]
    values[14] = np.nan
    model = stocks.model(study(tmp_path, "vpa", values, timing=timing))
    np.testing.assert_allclose(model.estimate["numbers"][0, -1, 1:5], WHOLE.numbers[15, 1:5], rtol=1e-6)
    np.testing.assert_allclose(model.estimate["F_at_age"][0, -2], TRUTH.F[-1], rtol=1e-3)


def test_the_year_after_moves_and_narrows_a_vpas_projection(tmp_path):
    values = numbers(sd=0.2)
    without, usual = (np.log(start(study(tmp_path, "vpa", x))) for x in (values[:15], values))
    values[15] *= 2
    doubled = np.log(start(study(tmp_path, "vpa", values)))
    assert (usual.std(axis=0) < without.std(axis=0))[:5].all()
    assert (doubled.mean(axis=0) - usual.mean(axis=0) > 0.25)[:5].all()


@pytest.mark.parametrize("caught", [True, False])
def test_an_exact_survey_gives_the_year_classes_that_a_vpa_has_not_caught(tmp_path, caught):
    catch = TRUTH.catch.copy()
    catch[-1, 0] *= caught
    values = numbers()
    values[14] = np.nan
    projected = start(study(tmp_path, "vpa", values, catch=catch))
    np.testing.assert_allclose(np.median(projected, axis=0)[:2], WHOLE.numbers[15, :2], rtol=0.01)


def test_a_vpa_names_the_values_that_it_cannot_use(tmp_path):
    biomass = WHOLE.numbers[:16] @ WEIGHT
    model = stocks.model(study(tmp_path, "vpa", biomass, ["biomass"], measures="total-biomass"))
    assert any("2015" in x and 'left out: "late"' in x and x.level == "notice" for x in model.assumptions)


@pytest.mark.parametrize("measures", ["numbers", "total-biomass", "ssb"])
def test_catch_at_age_fits_the_year_after_to_the_numbers_that_start_projections(tmp_path, measures):
    F = WHOLE.F[[*range(15), 14]]
    alive = WHOLE.numbers[:16] * np.exp(-SPAWNING * (M + F))
    seen = {"numbers": alive[:, 0], "total-biomass": alive @ WEIGHT, "ssb": alive @ (WEIGHT * MATURITY)}
    column = "1" if measures == "numbers" else "biomass"
    model = stocks.model(
        study(tmp_path, "catch-at-age", seen[measures], [column], measures=measures, timing=SPAWNING)
    )
    draws = model.medians() | {"numbers": WHOLE.numbers[None, :16], "F_at_age": F[None]}
    np.testing.assert_allclose(np.exp(model._log_abundance(draws)[0]), seen[measures])
    derived = model.derive(draws, np.random.default_rng(0))
    np.testing.assert_allclose(derived["B_next"], seen["ssb"][-1])


@pytest.mark.parametrize("kind", ["vpa", "catch-at-age"])
def test_values_two_years_on_are_left_out_with_a_caveat(tmp_path, kind):
    (caveat,) = provenance.caveats(stocks.model(study(tmp_path, kind, numbers(17))).data)
    assert has([caveat], "ages.late_survey", years=[2016])
    assert ("last_year = 2015" in caveat) == (kind == "catch-at-age")


def test_last_year_carries_catch_at_age_through_an_unknown_catch(tmp_path):
    written = study(tmp_path, "catch-at-age", numbers(17))
    written["data"]["last_year"] = 2015
    model = stocks.model(written)
    assert model.next_year() == 2016 and len(model.observations[0]) == 17 * 5
    assert len(model.records().catch) == 16
    draws = model.medians() | {"numbers": WHOLE.numbers[None, :17], "F_at_age": WHOLE.F[None]}
    stock = model.operating_model(model.pack(model.derive(draws, np.random.default_rng(0)), 1))
    assert stock.year == 2016
    np.testing.assert_allclose(sum(x.catch for x in stock.fleets.values()), WHOLE.catch[15] @ WEIGHT)
    with refused("ages.unreported_without_catch", years=[2015]):
        stocks.model(written, unreported={"all": {"years": [2000, 2014], "multiple": 0.2}})
    with refused("series.absent_year", key="data.last_year", year=2016):
        stocks.model(written, data=written["data"] | {"last_year": 2016})


@pytest.mark.parametrize(("blank", "next_year"), [(np.nan, 2014), (0, 2015)])
def test_a_last_row_with_no_catch_keeps_its_survey(tmp_path, blank, next_year):
    catch = TRUTH.catch.copy()
    catch[-1] = blank
    model = stocks.model(study(tmp_path, "catch-at-age", numbers(15), catch=catch))
    assert model.next_year() == next_year and len(model.observations[0]) == 15 * 5
    assert says(model.data, "ages.closed_fishery") == (blank == 0)
