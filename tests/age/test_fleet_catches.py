"""Catch at age by fleet, on a simulated stock that an exact survey tunes to the truth."""

import numpy as np
import pandas as pd
import pytest

from assess.economics.accounts import draw_accounts
from assess.stock.future import CALM
from assess.stock.operating import Fishing
from tests.age import stocks
from tests.age.stocks import SELECTIVITY, WEIGHT
from tests.readers.said import has, refused

TRUTH = stocks.simulate(years=15)
INSHORE = np.array([0.9, 0.7, 0.4, 0.2, 0.1, 0.05])  # its share of F at each age
KEPT = np.array([0, 0.5, 0.9, 1, 1, 1])


@pytest.fixture
def study(tmp_path):
    def table(name, values):
        frame = pd.DataFrame(values, pd.Index(TRUTH.years, name="year"), TRUTH.ages)
        frame.to_csv(tmp_path / f"{name}.csv")
        return str(tmp_path / f"{name}.csv")

    inshore = {"catch_numbers": table("landed", TRUTH.catch * INSHORE * KEPT), "price": 10}
    inshore["discard_numbers"] = table("discarded", TRUTH.catch * INSHORE * (1 - KEPT))
    table("fraction", KEPT + 0 * TRUTH.catch)
    return {
        "data": stocks.write_lowestoft(tmp_path, TRUTH, survey=stocks.index(TRUTH)),
        "model": {"type": "vpa", "fbar_ages": [3, 4], "catch_sd": 0, "catch_year_sd": 0, "last_year_sd": 0},
        "priors": {"alpha": stocks.ALPHA, "beta": stocks.BETA, "sigma_R": 0.3, "M_multiplier": 1},
        "sampler": stocks.FEW,
        "fleets": {
            "inshore": inshore,
            "trawl": {"catch_numbers": table("trawl", TRUTH.catch * (1 - INSHORE)), "price": 10},
        },
    }


def test_each_fleet_gets_its_own_selectivity_and_catch_and_discards_earn_nothing(study):
    model = stocks.model(study)
    posterior = stocks.posterior(model)
    stock, last = model.operating_model(posterior), TRUTH.catch[-1] * WEIGHT
    for name, share in (("inshore", INSHORE), ("trawl", 1 - INSHORE)):
        true = SELECTIVITY * share
        np.testing.assert_allclose(
            stock.fishery.gears[name].selectivity[0], true / true[2:4].mean(), rtol=0.02
        )
        np.testing.assert_allclose(stock.fleets[name].catch, last @ share)
        np.testing.assert_allclose(stock.fleets[name].rate, (TRUTH.F[-1] * share)[2:4].mean(), rtol=0.02)
    _, harvest = stock.step(stock.start(), {n: Fishing(rate=f.rate) for n, f in stock.fleets.items()}, CALM)
    Z = TRUTH.F[-1] + stocks.M
    coming = stock.start().numbers * TRUTH.F[-1] / Z * (1 - np.exp(-Z)) * WEIGHT * INSHORE
    np.testing.assert_allclose(harvest.catch["inshore"], coming.sum(axis=1), rtol=0.02)
    revenue = draw_accounts(model.study.pricing, stock, 1).revenue(harvest)
    np.testing.assert_allclose(revenue["inshore"], 10 * coming @ KEPT, rtol=0.02)
    np.testing.assert_allclose(revenue["trawl"], 10 * harvest.catch["trawl"])
    table = model.tables(posterior)["fleet_fishing"].set_index(["fleet", "year"])
    assert table.loc[("inshore", 2014), "discards"] == pytest.approx(last @ (INSHORE * (1 - KEPT)))


def test_with_no_total_the_catch_is_the_sum_of_landings_and_discards(study, tmp_path):
    files = {"catch_weights": "cw", "maturity": "mo", "natural_mortality": "nm"}
    model = stocks.model(study, data={key: str(tmp_path / f"{stem}.dat") for key, stem in files.items()})
    np.testing.assert_allclose(model.catch, TRUTH.catch)


def test_one_fleet_may_give_only_the_fraction_that_it_lands(study, tmp_path):
    model = stocks.model(study, fleets={"all": {"landed_fraction": str(tmp_path / "fraction.csv")}})
    np.testing.assert_allclose(model.partial.landed_share("all"), KEPT)


@pytest.mark.parametrize(
    ("file", "code"), [("discarded", "ages.blank_discards"), ("trawl", "ages.fleet_blank")]
)
def test_a_blank_is_never_taken_for_zero(study, tmp_path, file, code):
    table = pd.read_csv(tmp_path / f"{file}.csv", index_col=0)
    table.loc[2014] = np.nan
    table.to_csv(tmp_path / f"{file}.csv")
    with refused(code, cells="age 1–6 in 2014"):
        stocks.model(study)


def test_a_stray_blank_takes_its_year_out_of_the_shares(study, tmp_path):
    table = pd.read_csv(tmp_path / "trawl.csv", index_col=0)
    table.loc[2014, "3"] = np.nan
    table.to_csv(tmp_path / "trawl.csv")
    model, before = stocks.model(study), TRUTH.catch[-2] * WEIGHT
    assert model.shares["inshore"] == pytest.approx(before @ INSHORE / before.sum())
    assert has(model.caveats, "age_models.old_shares", year=2013)


@pytest.mark.parametrize(
    ("fleet", "change", "code", "values"),
    [
        ("inshore", {"discard_numbers": None}, "ages.fleets_disagree", {"key": "fleets"}),
        ("trawl", {"catch_numbers": None}, "ages.fleet_lacks_catch", {"key": "fleets.trawl"}),
        ("trawl", {"share": 0.5}, "age_models.given_by_catch", {"key": "fleets.trawl.share"}),
        ("inshore", {"landed_fraction": "lf.dat"}, "study.rival_discards", {"key": "fleets.inshore"}),
    ],
)
def test_fleets_that_do_not_account_for_the_catch_are_refused(study, fleet, change, code, values):
    study["fleets"][fleet] = {k: x for k, x in (study["fleets"][fleet] | change).items() if x is not None}
    with refused(code, **values):
        stocks.model(study)
