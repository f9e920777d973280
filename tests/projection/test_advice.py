"""Policies on stocks whose futures have closed forms."""

import numpy as np
import pytest
from scipy import stats

import assess
from assess.production.operating import ProductionOperatingModel
from assess.projection.advice import Projector, advise, years_to_project
from assess.projection.outcome import Money
from assess.stock.ensemble import Ensemble
from assess.stock.operating import Fleet, ReferencePoints
from assess.workflow.prepare import build
from tests.helpers import refusal, simulated_stock, study_of


def stock(biomass, illegal=None, r=0.4, **options):
    biomass = np.atleast_1d(np.asarray(biomass, float))
    catches = {"licensed": ("managed", 20.0)} | ({"illegal": ("unreported", illegal)} if illegal else {})
    fleets = {
        name: Fleet(role, catch + 0 * biomass, catch / biomass) for name, (role, catch) in catches.items()
    }
    return ProductionOperatingModel(2020, biomass, r, 1000.0, fleets, **options)


def advice(model, money=None, **projection):
    return tables_of(assess.load_study({"projection": projection}), model, money)


def tables_of(study, model, money=None, advice_year=None):
    years = years_to_project(study.projection, model.year, model.draws, study.source)
    projector = Projector.of(model, study.projection, years, 1, money, study.unit)
    return advise(projector, study.advice, study.thresholds, advice_year=advice_year)


def path(tables, quantity, column="q50"):
    return tables["projection"].query("quantity == @quantity")[column].to_numpy()


@pytest.mark.parametrize(
    ("shape", "r", "BMSY"), [(2.0, 0.4, 500), (1.0, 1.2, 1000 / np.e), (3.0, 0.4, 1000 / 3**0.5)]
)
def test_fishing_at_fmsy_settles_at_bmsy(shape, r, BMSY):
    tables = advice(stock(900, r=r, shape=shape), f_msy=1, to=2220)
    assert path(tables, "B")[-1] == pytest.approx(BMSY)
    assert path(tables, "catch")[-1] == pytest.approx(BMSY * r / shape)


def test_a_catch_that_the_stock_cannot_supply_is_cut_short_and_reported():
    tables = advice(stock([100, 900], illegal=50), catch=400, to=2040)
    assert (path(tables, "B", "q2.5") > 0).all()
    np.testing.assert_allclose(path(tables, "catch", "mean") + path(tables, "shortfall", "mean"), 400)
    assert tables["decision"].loc[0, ["p_shortfall", "p_below_limit", "p_decline"]].tolist() == [1, 1, 1]


def test_risk_under_process_error_is_lognormal():
    decision = advice(stock(np.full(40_000, 520), process_sigma=0.2), catch=90, to=2021)["decision"]
    expected = stats.norm.cdf(np.log(500 / (520 + 0.4 * 520 * 0.48 - 90)) / 0.2)
    assert decision["p_below_BMSY"].item() == pytest.approx(expected, abs=0.01)


def test_policies_share_one_random_future():
    model = stock(np.full(50, 500), process_sigma=0.2)
    alone, among = advice(model, catch=[40]), advice(model, catch=[10, 40])
    np.testing.assert_array_equal(path(alone, "B"), path(among, "B")[11:])


@pytest.mark.parametrize(
    ("scenario", "second"), [("continues", 30), ("halves", 15), ("stops", 0), ("follows-biomass", 34.2)]
)
def test_scenarios_of_unreported_catch(scenario, second):
    biomass = path(advice(stock(500, illegal=30), catch=0, unreported=scenario), "B")
    assert biomass[1] * (1 + 0.4 * (1 - biomass[1] / 1000)) - biomass[2] == pytest.approx(second, abs=1e-9)


def test_the_interim_catch_comes_first():
    assert path(advice(stock(500), catch=10, interim_catch=[70, 60]), "catch")[:4] == pytest.approx(
        [70, 60, 10, 10]
    )


@pytest.mark.parametrize("every", [1, 3])
def test_a_rule_holds_in_every_year_on_a_depleted_stock(every):
    tables = advice(stock(60), rules={"rule": {"trigger": 0.8, "cutoff": 0.1, "every": every}}, to=2045)
    assessed = path(tables, "B_BMSY")[np.arange(26) // every * every]
    np.testing.assert_allclose(path(tables, "F_FMSY"), np.clip((assessed - 0.1) / 0.7, 0, 1))


def test_the_percentile_rule_sets_one_catch():
    tables = advice(stock(np.linspace(400, 600, 101)), rules={"ices": {"type": "percentile"}})
    assert path(tables, "catch", "q2.5")[0] == pytest.approx(0.2 * 470) == path(tables, "catch", "q97.5")[0]


def test_the_largest_safe_catch_is_the_production_of_the_tenth_percentile():
    r = np.linspace(0.2, 0.6, 1001)
    safe = advice(stock(np.full(1001, 500), r=r), catch=0, risk=0.1, risk_of="BMSY")["safe_catch"]
    assert safe["catch"].tolist() == pytest.approx([0.24 * 250] * 2, rel=1e-3)
    assert (safe["catch"] <= 0.24 * 250 + 1e-9).all()


def test_time_to_rebuild_and_a_stock_that_no_catch_makes_safe():
    tables, biomass, year = advice(stock(100), catch=[0, 90]), 100, 2020
    while biomass < 500:
        biomass, year = biomass * (1.4 - 0.4 * biomass / 1000), year + 1
    np.testing.assert_array_equal(tables["decision"]["rebuild_year"], [year, np.nan])
    assert np.isnan(tables["safe_catch"].set_index("holds_in").loc["every year", "catch"])
    assert tables["kobe_matrix"].query("policy == 'catch 0 t' and p_green == 1")["year"].min() == year


def test_net_present_value_is_an_annuity():
    money = Money(
        lambda harvest: 3 * harvest.catch["licensed"], lambda years: 1.05 ** -np.arange(1.0, years + 1)
    )
    assert advice(stock(800), money, catch=50, to=2029)["decision"]["npv_q50"].item() == pytest.approx(
        150 * (1 - 1.05**-10) / 0.05
    )


def test_an_ensemble_is_its_members_side_by_side():
    low, high = stock([300] * 3, illegal=30), stock([800], shape=1.0)
    pooled = advice(Ensemble([low, high]), harvest_rate=0.1)
    apart = [path(advice(member, harvest_rate=0.1), "B") for member in (low, high)]
    np.testing.assert_allclose(path(pooled, "B", "mean"), 0.75 * apart[0] + 0.25 * apart[1])
    taken = Ensemble([low, high]).take(np.array([3, 0, 0, 3]))
    assert taken.biomass(taken.start()).tolist() == [800, 300, 300, 800]


def test_a_study_pools_its_alternatives_by_weight():
    priors = {"r": 0.4, "K": 1000}
    study = {
        "priors": priors,
        "alternatives": {"small": {"priors": {"K": 200}}},
        "ensemble": {"main": 3, "small": 1},
    }
    tables = assess.run(study).tables
    assert tables["ensemble_summary"].set_index("quantity").loc["K", "mean"] == pytest.approx(800)
    assert tables["ensemble_projection"].query("quantity == 'B'")["mean"].iloc[0] == pytest.approx(800)


@pytest.mark.parametrize(
    ("to", "refused"),
    [(2020, refusal("advice.too_short", earliest=2026)), (9000, refusal("advice.too_long"))],
)
def test_an_impossible_horizon_is_refused_before_sampling(to, refused):
    with refused:
        assess.check(study_of(projection={"to": to}))


def test_a_stock_that_cannot_persist_counts_as_under_every_limit():
    model = stock([900, 900, 900, 900])
    alive = np.array([1, 1, 1, 0])
    model.reference = ReferencePoints(**{name: x * alive for name, x in vars(model.reference).items()})
    tables = advice(model, catch=10)
    risks = tables["decision"].loc[0, ["p_below_BMSY", "p_below_limit", "p_green"]]
    assert risks.tolist() == [0.25, 0.25, 0.75]
    assert tables["safe_catch"]["catch"].isna().all()


@pytest.mark.parametrize("policy", [{"catch": 100}, {"f_msy": 1}])
def test_fleets_reopen_at_their_usual_shares(policy):
    none = np.zeros(1)
    fleets = {name: Fleet("managed", none, none, share) for name, share in {"a": 0.9, "b": 0.1}.items()}
    model = ProductionOperatingModel(2020, none + 500, 0.4, 1000.0, fleets)
    first_year_of_a = Money(lambda harvest: harvest.catch["a"], lambda years: np.eye(years)[0])
    assert advice(model, first_year_of_a, **policy)["decision"]["npv_q50"].item() == pytest.approx(90)


def test_a_closure_keeps_the_shares_of_the_last_open_year():
    table = simulated_stock()
    table["north"], table["south"] = 0.8 * table["catch"], 0.2 * table["catch"]
    table.loc[23:, ["north", "south"]] = 0
    study = study_of(table, data={"catch": ["north", "south"]}, fleets={"north": {}, "south": {}})
    assert build(study).shares == {
        "north": ("managed", pytest.approx(0.8)),
        "south": ("managed", pytest.approx(0.2)),
    }
