"""Next year's catch on its three bases, against closed forms and loops written here."""

import re

import numpy as np
import pytest
from scipy import signal, stats

import assess
from assess.production.operating import ProductionOperatingModel
from assess.projection.precision import percentile_error
from assess.report.advice import bases as basis_words
from assess.stock.ensemble import Ensemble
from assess.stock.operating import Fleet
from tests.helpers import brief_text, codes, simulated_stock, study_of
from tests.projection.test_advice import stock, tables_of

RNG = np.random.default_rng(3)
BIOMASS, R = RNG.lognormal(np.log(330), 0.5, 2000).clip(max=1000), RNG.lognormal(np.log(0.4), 0.3, 2000)


def bases(model, year=None, **study):
    return tables_of(assess.load_study(study), model, advice_year=year)["advice"].set_index("basis")


def hockey_stick(biomass, r=R):
    return r / 2 * biomass * np.minimum(1, biomass / 250)


def projected(catch, years):
    biomass = BIOMASS
    for _ in range(years):
        biomass = np.maximum(biomass + R * biomass * (1 - biomass / 1000) - catch, 1e-9)
    return biomass


def test_the_headline_is_a_percentile_of_the_hockey_sticks_catch():
    table = bases(stock(BIOMASS, r=R))
    row = table.loc["percentile"]
    assert list(table.index[table["headline"]]) == ["percentile"] and set(table["year"]) == {2020}
    assert row["catch"] == pytest.approx(np.percentile(hockey_stick(BIOMASS), 35))
    assert row["p_overfishing"] == pytest.approx(np.mean(row["catch"] > R / 2 * BIOMASS))
    assert row["p_below_limit_next"] == pytest.approx(np.mean(projected(row["catch"], 1) < 200))


def test_it_is_the_catch_that_the_same_rule_sets_in_a_projection():
    keys = {"percentile": 20, "target": 0.8, "trigger": 0.9, "cutoff": 0.2}
    projection = {
        "interim_catch": [30, 40],
        "rules": {"same": keys | {"type": "percentile", "counts": "all"}},
    }
    model = stock(BIOMASS, illegal=5, r=R, process_sigma=0.1)
    tables = tables_of(assess.load_study({"advice": keys, "projection": projection}), model)
    planned = tables["projection"].query("quantity == 'catch' and year == 2022")["q97.5"].item()
    assert tables["advice"].loc[0, ["year", "catch"]].tolist() == [2022, pytest.approx(planned)]


def test_catch_that_managers_do_not_set_is_taken_off():
    rule = np.percentile(hockey_stick(BIOMASS), 35)
    assert bases(stock(BIOMASS, illegal=15, r=R))["catch"].iloc[0] == pytest.approx(rule - 15, rel=1e-5)
    fleets = {
        "licensed": Fleet("managed", 20 + 0 * R, 20 / BIOMASS),
        "illegal": Fleet("unreported", 10 + 0 * R, 10 / BIOMASS, multiple=0.5 + 0 * R),
    }
    following = ProductionOperatingModel(2020, BIOMASS, R, 1000.0, fleets)
    assert bases(following)["catch"].iloc[0] == pytest.approx(rule / 1.5, rel=1e-5)


def test_years_before_a_later_advice_keep_their_effort():
    later = BIOMASS + R * BIOMASS * (1 - BIOMASS / 1000) - 20
    row = bases(stock(BIOMASS, r=R), year=2021).loc["percentile"]
    assert row[["year", "catch"]].tolist() == [2021, pytest.approx(np.percentile(hockey_stick(later), 35))]


def test_green_is_the_largest_catch_that_reaches_the_quadrant_and_limit_is_the_safe_catch():
    study = assess.load_study(
        {"advice": {"basis": "green", "green_chance": 0.7}, "projection": {"risk": 0.3}}
    )
    tables = tables_of(study, stock(BIOMASS, r=R))
    table = tables["advice"].set_index("basis")

    def green(catch):
        biomass = projected(catch, 10)
        return np.mean((biomass >= 500) & (catch / biomass <= R / 2))

    catch = table.loc["green", "catch"]
    assert green(catch) >= 0.7 > green(1.005 * catch)
    assert table.loc["green", "p_green"] == pytest.approx(green(catch)) and table.loc["green", "headline"]
    assert table.loc["limit", "catch"] == tables["safe_catch"]["catch"][0] > 0


@pytest.mark.parametrize(
    ("model", "obstacles"),
    [
        (stock(np.linspace(60, 120, 200), r=0.1), ["", "depleted", "depleted"]),
        (stock(np.linspace(300, 600, 200), r=0.001), ["", "rebuilding", ""]),
        (stock(np.linspace(50, 1000, 200), r=0.2), ["", "", "uncertain"]),
        (stock(np.linspace(550, 700, 200), illegal=200), ["other catch"] * 3),
    ],
)
def test_a_basis_with_no_catch_says_why(model, obstacles):
    table = bases(model)
    assert list(table["obstacle"]) == obstacles
    assert list(table["catch"] > 0) == [not obstacle for obstacle in obstacles]


def test_a_decided_catch_is_named_when_a_closure_in_its_place_would_leave_room():
    keys = {"advice": {"cutoff": 0.4}, "projection": {"interim_catch": 600}}
    table = bases(stock(np.linspace(500, 700, 200), r=0.1), **keys)
    assert list(table["obstacle"]) == ["decided catch"] * 3
    assert bases(stock(np.linspace(60, 120, 200), r=0.1), **keys)["obstacle"].eq("depleted").all()


def test_each_scenario_of_unreported_catch_has_the_rules_catch():
    study = assess.load_study({"projection": {"unreported": ["stops", "continues"]}})
    safe = tables_of(study, stock(BIOMASS, illegal=15, r=R))["safe_catch"].groupby("unreported")
    rule = np.percentile(hockey_stick(BIOMASS), 35)
    assert safe["rule_catch"].first().to_dict() == pytest.approx(
        {"stops": rule, "continues": rule - 15}, 1e-5
    )


def test_monte_carlo_errors_are_the_spread_of_repeats():
    def chain(rng):
        return signal.lfilter([0.8], [1, -0.6], rng.standard_normal(2000))

    rng, tables = np.random.default_rng(0), []
    for _ in range(60):
        model = stock(600 * np.exp(0.15 * chain(rng)), r=0.4 * np.exp(0.3 * chain(rng)))
        tables.append(bases(model, projection={"catch": 0, "to": 2025}))
    catches, errors = (np.array([table[column] for table in tables]) for column in ("catch", "mc_error"))
    # The SD of 60 repeats is itself uncertain by 9%.
    np.testing.assert_allclose(errors.mean(axis=0), catches.std(axis=0), rtol=0.28)


def test_the_gap_between_an_ensembles_members_is_no_monte_carlo_error():
    model = Ensemble([stock(BIOMASS, r=R), stock(BIOMASS, r=10 * R)])
    values = np.exp(np.random.default_rng(1).standard_normal(4000) + np.repeat([0, 10], 2000))
    score = stats.norm.ppf(0.7)  # the pool's 35th percentile is the first member's 70th
    exact = np.exp(score) * np.sqrt(0.21 / 2000) / stats.norm.pdf(score)
    assert percentile_error(values, 35, model.samples) == pytest.approx(exact, rel=0.25)


def test_chains_grow_until_the_headline_is_precise_unless_their_length_is_stated():
    keys = {
        "data": {"index": []},
        "priors": {"K": {"range": [500, 50_000]}},
        "likelihood": {"profile": False},
    }
    grown, stated = (
        assess.run(assess.load_study(keys | more, data=simulated_stock()))
        for more in ({}, {"sampler": {"draws": 1000}})
    )
    errors = [(x.tables["advice"]["mc_error"] / x.tables["advice"]["catch"])[0] for x in (grown, stated)]
    assert errors[0] < 0.02 < errors[1]
    assert grown.fit["posterior"].sizes["draw"] > stated.fit["posterior"].sizes["draw"] == 1000
    assert "bases.unsteady" in codes(basis_words.method(stated))
    assert list(basis_words.lead(stated))[1].code == "bases.unmeasured"


def test_new_keys_of_advice_reuse_the_posterior_and_lead_the_brief(tmp_path):
    for basis in ("percentile", "green", "limit"):
        results = assess.run(study_of(advice={"basis": basis}), tmp_path / "out", reports=False)
        assert results.record["posterior_reused"] == (basis != "percentile")
        catch = results.tables["advice"].set_index("basis").loc[basis, "catch"]
        stated = re.match(r"The advised catch for 2025 is at most ([\d.]+) t\.", brief_text(results))
        assert 0.99 * catch < float(stated[1]) <= catch
        assert "bases.unmeasured" not in codes(basis_words.lead(results))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"percentile": 0.35}, "write the 35th as 35"),
        ({"cutoff": 0.6}, "above trigger"),
        ({"target": 40}, "write 40% as 0.4"),
        ({"trigger": 50}, "multiple of BMSY"),
        ({"basis": "x"}, "green"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(assess.InputError, match=message):
        assess.load_study({"advice": keys})
