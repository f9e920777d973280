"""Sharing games, against sums that are worked out here."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import assess
from assess.economics.sharing.shares import with_floor
from assess.games.bargaining import sure_equivalent
from assess.workflow.prepare import prepare
from tests.age import stocks
from tests.economics.stocks import row
from tests.helpers import refusal, simulated_stock

R, K = np.random.default_rng(3).lognormal(np.log([[0.4], [1000]]), 0.1, (2, 60))
YEARS, PRICE = 15, 1000.0
COSTS = {"a": 1.0e5, "b": 1.5e5, "c": 0.8e5, "d": 1.2e5, "e": 0.5e5}
RACE = 0.3  # the parties' summed rate with no agreement


def stock(count=2, **more):
    fleets = {
        name: {"catchability": 1, "cost_per_effort": COSTS[name]} | more.get(name, {})
        for name in list(COSTS)[:count]
    }
    catch = {name: 10.0 * (at + 1) for at, name in enumerate(fleets)}
    return assess.Stock.production(
        R, K, 0.5 * K, catch=catch, fleets=fleets, economics={"price": PRICE, "years": YEARS}
    )


def racing(count, rate=RACE):
    return {name: {"rate": rate / count} for name in list(COSTS)[:count]}


def present_values(catches, count, rates=0.05):
    """Each party's, as (parties, draws). `catches` gives theirs from the year and the biomass."""
    biomass, value, costs = 0.5 * K, 0, np.array(list(COSTS.values())[:count])[:, None]
    for year in range(YEARS):
        caught = np.reshape(catches(year, biomass), (count, -1))
        value = value + caught * (PRICE - costs / biomass) / (1 + np.reshape(rates, (-1, 1))) ** (year + 1)
        biomass = biomass + R * biomass * (1 - biomass / K) - caught.sum(axis=0)
    return value


def by_race(count, rate=RACE, rates=0.05):
    return present_values(lambda _, biomass: np.tile(rate / count * biomass, (count, 1)), count, rates)


def play(count=2, **keys):
    return stock(count).play(
        **{"type": "sharing", "catch": 80, "no_agreement": racing(count)} | keys, tables=True
    )


def column(tables, key, name):
    return tables["sharing"].query("key == @key")[name].to_numpy()


def test_each_partys_present_value_at_its_own_rate():
    keys = {"stated": {"a": 0.6, "b": 0.4}, "slow": {"a": 0.6, "b": 0.4, "phase_in": 4}}
    tables, rates = play(keys=keys, parties={"b": {"discount_rate": 0.12}}), [0.05, 0.12]
    apart, today, final = by_race(2, rates=rates), np.array([1, 2]) / 3, np.array([0.6, 0.4])
    for key, steps in {"stated": 1, "slow": 4}.items():

        def catches(year, _, steps=steps):
            return 80 * (today + (final - today) * min((year + 1) / steps, 1))

        values = present_values(catches, 2, rates)
        assert column(tables, key, "mean") == pytest.approx(values.mean(axis=1))
        assert column(tables, key, "q2.5") == pytest.approx(np.quantile(values, 0.025, axis=1))
        assert column(tables, key, "p_better") == pytest.approx((values > apart).mean(axis=1))
        assert column(tables, key, "quota") == pytest.approx(catches(0, None))
        assert column(tables, key, "catch") == pytest.approx(
            np.mean([catches(t, None) for t in range(YEARS)], axis=0)
        )
    assert column(tables, "no agreement", "mean") == pytest.approx(apart.mean(axis=1))


def test_staying_out_is_fishing_as_with_no_agreement_beside_the_others_quotas():
    tables = play(keys={"even": "equal"}, catch=60)
    out = present_values(lambda _, biomass: [RACE / 2 * biomass, 30 + 0 * biomass], 2)[0]
    kept = present_values(lambda *_: [30, 30], 2)[0]
    assert column(tables, "even", "gain_by_staying_out")[0] == pytest.approx(out.mean() - kept.mean())


@pytest.mark.parametrize("aversion", [0, 2])
@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_range_and_the_bargain_have_a_closed_form_when_costs_are_linear(count, aversion):
    """Each party's worth is its share times that of the whole quota, so Nash shares what is spare equally."""
    parties = {"a": {"risk_aversion": aversion}}
    tables, averse = (
        play(count, parties=parties, no_agreement=racing(count, 0.45)),
        np.eye(count)[0] * aversion,
    )
    whole = sure_equivalent(present_values(lambda *_: np.full(count, 80 / count), count) * count, averse)
    apart = sure_equivalent(by_race(count, 0.45), averse)
    needs, terms = apart / whole, tables["acceptable_shares"]
    spare = 1 - needs.sum()
    assert spare > 0.02
    for name, shares in {
        "needs": needs,
        "lowest": needs,
        "highest": needs + spare,
        "bargain": needs + spare / count,
    }.items():
        assert terms[name].to_numpy() == pytest.approx(shares, abs=2e-4), name
    assert terms["traded"].tolist() == pytest.approx(np.eye(count)[whole.argmax()])
    equal = row(tables["sharing_keys"], key="equal")
    assert equal["trade_adds"] == pytest.approx(whole.max() - whole.mean(), rel=1e-4)
    assert equal["acceptable"] == (needs <= 1 / count).all()
    assert equal["acceptable_with_trade"] == (np.maximum(whole / count, apart).sum() <= whole.max())
    assert row(tables["sharing_keys"], key="bargain")["acceptable"]


def test_a_quota_that_is_too_small_suits_nobody():
    tables = play(catch=60)
    needs = by_race(2).mean(axis=1) / present_values(lambda *_: [30, 30], 2).mean(axis=1) / 2
    terms = tables["acceptable_shares"]
    assert needs.sum() > 1 and terms["needs"].to_numpy() == pytest.approx(needs, abs=2e-4)
    assert terms[["lowest", "highest", "bargain"]].isna().all(axis=None)
    assert "bargain" not in set(tables["sharing"]["key"]) and not tables["sharing_keys"]["acceptable"].any()


def test_no_effort_pays_a_party_more_than_its_equilibrium_one():
    """In each draw, by best replies on a fine grid. Party b is priced out of some."""
    tables = stock(2, b={"cost_per_effort": 4.3e5}).play(
        type="sharing", parties={"a": {"discount_rate": 0.1}}, tables=True
    )
    costs, discounts, grid = (1e5, 4.3e5), (1.1, 1.05), np.linspace(0, 1, 1501)[:, None] * 3 * R / 2

    def values(*efforts, stopping=False):
        biomass, value = 0.5 * K, [0, 0]
        for year, at in ((year, at) for year in range(YEARS) for at in (0, 1)):
            rates = [x * (PRICE * biomass >= cost * stopping) for x, cost in zip(efforts, costs, strict=True)]
            value[at] = value[at] + rates[at] * (PRICE * biomass - costs[at]) / discounts[at] ** (year + 1)
            biomass = biomass + at * biomass * (R * (1 - biomass / K) - sum(rates))
        return value

    a = b = 0 * R
    for _ in range(12):
        a = grid[values(grid, b)[0].argmax(axis=0), np.arange(len(R))]
        b = grid[values(a, grid)[1].argmax(axis=0), np.arange(len(R))]
    assert tables["games"]["equilibrium_found"][0] and 0.1 < (b > 0).mean() < 0.9
    expected = np.mean(values(a, b, stopping=True), axis=1)
    assert column(tables, "no agreement", "mean") == pytest.approx(expected, abs=1e-3 * expected.sum())


@pytest.mark.parametrize("basis", ["percentile", "green", "limit"])
def test_the_first_quota_is_the_advice(basis):
    study = {"priors": {"r": {"range": [0.3, 0.5]}, "K": {"range": [800, 1200]}, "initial_depletion": 0.5}}
    study |= {"advice": {"basis": basis}, "projection": {"interim_catch": 50}, "economics": {"price": 1}}
    study |= {"fleets": {name: {"share": x} for name, x in {"a": 0.5, "b": 0.3, "c": 0.2}.items()}}
    study |= {"game": {"type": "sharing", "no_agreement": racing(3), "years": 4}}
    tables = assess.run(assess.load_study(study | {"sampler": {"chains": 2, "draws": 50}})).tables
    advised = row(tables["advice"], headline=True)["catch"]
    assert column(tables, "equal", "quota") == pytest.approx([advised / 3] * 3)
    assert row(tables["sharing_keys"], key="today")["safe_catch"] == pytest.approx(
        tables["safe_catch"]["catch"][0], rel=1e-3
    )


def test_a_fleet_that_is_no_party_fishes_alike_with_an_agreement_and_without():
    """It keeps its catch of 30, so quotas equal to the parties' catches with no agreement change nothing."""
    apart = {"a": {"catch": 30}, "b": {"catch": 20}}
    tables = play(3, players=["a", "b"], no_agreement=apart, keys={"same": {"a": 0.6, "b": 0.4}})
    assert column(tables, "same", "quota") == pytest.approx([30, 20])
    assert not column(tables, "same", "gain").any()
    safe = float(stock(3).advise()["catch"].sel(basis="limit"))
    assert row(tables["sharing_keys"], key="same")["safe_catch"] == pytest.approx(safe - 30, rel=2e-3)


def test_of_two_equilibria_the_race_to_collapse_is_not_the_one_to_beat():
    """Beside a constant catch of 50, best replies on a grid settle at efforts of 73.17 and 71.57."""
    fleets = {"a": {"cost_per_effort": 40}, "b": {"cost_per_effort": 45}}
    economics = {"price": PRICE, "catchability": 0.001}
    sea = assess.Stock.production(
        0.4, 1000, 350, catch={"a": 13, "b": 12, "other": 50}, fleets=fleets, economics=economics
    )
    tables = sea.play(type="sharing", catch=35, tables=True)
    stated = sea.play(
        type="sharing", catch=35, no_agreement={"a": {"effort": 73.17}, "b": {"effort": 71.57}}, tables=True
    )
    assert column(tables, "no agreement", "mean") == pytest.approx(
        column(stated, "no agreement", "mean"), rel=2e-3
    )
    assert tables["games"]["p_several_equilibria"][0] == 1


def test_a_rule_sets_each_draws_total():
    tables = play(catch=None, rule={"target": 0.8, "trigger": 0}, keys={"even": "equal"})
    values = present_values(lambda _, biomass: np.tile(0.8 * R / 2 * biomass / 2, (2, 1)), 2)
    assert column(tables, "even", "mean") == pytest.approx(values.mean(axis=1))


def test_a_party_that_cannot_profit_leaves_its_quota():
    tables = stock(2, b={"cost_per_tonne": 2000}).play(type="sharing", catch=60, tables=True)
    assert column(tables, "equal", "catch") == pytest.approx([30, 0])
    assert column(tables, "equal", "unused") == pytest.approx([0, 1])


def test_floors_blends_and_uncertain_zones():
    assert with_floor(np.array([[0.02], [0.11], [0.87]]), 0.11)[:, 0] == pytest.approx([0.11, 0.11, 0.78])
    zones = {"a": 0.7, "b": 0.25, "c": 0.05}
    keys = {"zones": {"zonal": zones, "concentration": 20}, "sure": {"zonal": zones}}
    keys["mix"] = {"blend": {"sure": 0.6, "equal": 0.3, "today": 0.1}, "floor": 0.2}
    fleets = {name: {"price": 1} for name in zones}
    sea = assess.Stock.production(
        0.4, 1000, 500, catch={"a": 10, "b": 20, "c": 30}, draws=4000, fleets=fleets
    )
    shares = sea.play(type="sharing", catch=1, years=1, keys=keys, no_agreement="today")["catch"]
    p = np.array(list(zones.values()))
    assert shares.sel(outcome="zones").mean("draw").to_numpy() == pytest.approx(p, abs=0.005)
    assert shares.sel(outcome="zones").var("draw").to_numpy() == pytest.approx(p * (1 - p) / 21, rel=0.1)
    mixed = 0.6 * p + 0.1 + np.array([1, 2, 3]) / 60
    assert shares.sel(outcome="mix", draw=0).to_numpy() == pytest.approx(
        [*(0.8 * mixed[:2] / mixed[:2].sum()), 0.2]
    )


def test_aversion_takes_the_expected_worst_of_several_draws():
    draws = norm.ppf((np.arange(20_000) + 0.5) / 20_000, 10, 2)
    worths = sure_equivalent(np.tile(draws, (3, 1)), np.array([0, 1, 2]))
    assert worths == pytest.approx(10 - 2 * np.array([0, 1, 1.5]) / np.sqrt(np.pi), abs=1e-3)


def test_with_ages_a_key_changes_the_safe_catch_and_the_range_is_that_of_brute_force():
    gears = {"young": [1, 1, 0.5, 0.2, 0, 0], "old": [0, 0, 0, 1, 1, 1]}
    biology = {
        "natural_mortality": 0.3,
        "weight": stocks.WEIGHT,
        "maturity": stocks.MATURITY,
        "steepness": 0.7,
        "R0": 1400,
    }
    numbers = stocks.simulate().numbers[-1] * np.random.default_rng(0).lognormal(0, 0.1, (20, 1))
    fleets = {name: {"price": 1, "cost_per_effort": 40, "catchability": 1} for name in gears}
    sea = assess.Stock.age_structured(
        numbers, **biology, selectivity=gears, F=dict.fromkeys(gears, 0.2), sigma_R=0.2, fleets=fleets
    )
    keys = {"today": "today", "young": {"young": 1, "old": 0}, "old": {"young": 0.2, "old": 0.8}}
    game = {"type": "sharing", "years": 25, "catch": 0.85 * float(sea.status["MSY"].median()), "keys": keys}
    apart = {"young": {"rate": 0.6}, "old": {"rate": 0.8}}
    tables = sea.play(**game, no_agreement=apart, tables=True)
    safe = tables["sharing_keys"].set_index("key")["safe_catch"]
    assert safe["today"] == pytest.approx(float(sea.advise()["catch"].sel(basis="limit")), rel=1e-3)
    assert safe["young"] < 0.95 * safe["today"]

    def worth(young, old):
        strategies = {"young": {"x": young, "y": {"rate": 0}}, "old": {"x": old}}
        return sea.play(strategies=strategies, years=25)["payoff"][0].mean("draw").to_numpy()

    def gains_at(share):
        quotas = ({"catch": float(x * game["catch"]), "stop_at_loss": True} for x in (share, 1 - share))
        return worth(*quotas) - worth(*apart.values())

    shares = np.linspace(0, 1, 101)
    gains = np.array([gains_at(share) for share in shares])
    accepted, got = (gains >= 0).all(axis=1), tables["acceptable_shares"].iloc[0]
    # With so few draws the gains are jagged, so the ends are played, and need only cover the grid's.
    assert got["lowest"] <= shares[accepted][0] and shares[accepted][-1] <= got["highest"] < 1
    assert min(gains_at(got["lowest"]).min(), gains_at(got["highest"]).min()) >= -1e-3 * np.ptp(gains)
    assert got["bargain"] == pytest.approx(shares[(gains.prod(axis=1) * accepted).argmax()], abs=0.01)


def study_with(game, **fleets):
    table = simulated_stock()
    table = table.assign(north=table["catch"] * np.linspace(0.9, 0.3, len(table)))
    table = table.assign(south=table["catch"] - table["north"]).drop(columns="catch")
    keys = {"data": {"catch": ["north", "south"], "index": ["cpue"]}, "economics": {"price": 1}}
    keys |= {"fleets": fleets or {"north": {}, "south": {}}, "games": {"quota": {"type": "sharing"} | game}}
    return assess.load_study(
        keys | {"sampler": {"chains": 2, "draws": 100}, "likelihood": {"profile": False}}, data=table
    ), table


@pytest.mark.filterwarnings("ignore::assess.errors.NotConverged")
def test_history_is_the_share_of_the_summed_catch_and_survives_saving(tmp_path):
    first = int(simulated_stock()["year"][0])
    keys = {"2010": {"history": [first + 2, first + 11]}}
    study, table = study_with({"keys": keys, "years": 3, "no_agreement": "today"})
    results, caught = assess.run(study, tmp_path), table[["north", "south"]][2:12].sum()
    assert column(results.tables, "2010", "share") == pytest.approx(caught / caught.sum())
    again = assess.open_results(tmp_path).stock().play(tables=True)
    pd.testing.assert_frame_equal(again["sharing"], results.tables["sharing"])


@pytest.mark.parametrize(
    ("game", "code", "key"),
    [
        ({"keys": {"x": {"north": 60, "south": 40}}}, "study.key_shares_not_one", "keys.x"),
        ({"keys": {"x": {"north": 0.6, "sooth": 0.4}}}, "economics.not_a_party", "keys.x"),
        ({"keys": {"x": {"north": 1}}}, "economics.party_left_out", "keys.x"),
        ({"keys": {"x": {"north": 0.5, "south": 0.5, "phasein": 3}}}, "study.unknown_key", "keys.x.phasein"),
        ({"keys": {"x": {"history": [1900, 2005]}}}, "economics.history_outside_data", "keys.x.history"),
        ({"keys": {"x": {"history": [2005, 2001]}}}, "study.history_backwards", "keys.x.history"),
        ({"keys": {"x": {"equal": True, "floor": 0.6}}}, "economics.floor_too_high", "keys.x.floor"),
        ({"keys": {"x": {"equal": True, "phase_in": 21}}}, "economics.phase_in_too_long", "keys.x.phase_in"),
        ({"keys": {"x": {"equal": True, "today": True}}}, "study.rival_forms", "keys.x"),
        ({"keys": {"x": {"blend": {"x": 1}}}}, "study.blend_circle", "keys"),
        ({"keys": {"x": {"blend": {"y": 1}}}}, "study.blend_unknown", "keys.x.blend"),
        ({"keys": {"x": {"blend": {"equal": 2}}}}, "study.weights_not_one", "keys.x"),
        ({"keys": {"bargain": "equal"}}, "study.reserved_key", "keys.bargain"),
        ({"parties": {"west": {"risk_aversion": 1}}}, "economics.not_a_party", "parties"),
        ({"no_agreement": {"north": {"catch": 1}}}, "economics.party_left_out", "no_agreement"),
        ({"rule": "ramp"}, "economics.unknown_rule", "rule"),
        ({"rule": {"cutoff": 2}}, "study.cutoff_above_trigger", "rule"),
        ({"rule": {}, "catch": 5}, "study.catch_and_rule", ""),
        ({"players": ["north"]}, "economics.number_of_parties", ""),
        ({"newcomer": {"catch": 5}}, "study.key_of_other_game", ""),
    ],
)
def test_bad_keys_are_refused_by_name_before_any_fit(game, code, key):
    with refusal(code, f"games.quota.{key}".rstrip(".")):
        prepare(study_with(game)[0])


def test_parties_with_only_a_share_have_no_history():
    study = study_with({"keys": {"x": {"history": [2001, 2005]}}}, a={"share": 0.5}, b={"share": 0.5})[0]
    with refusal("economics.no_catch_history", parties=["a", "b"]):
        prepare(study)
    entrant = study_with({"keys": {"x": {"history": [2001, 2005]}}}, north={}, south={}, new={"share": 0})[0]
    assert not next(iter(prepare(entrant).models.values())).fleet_catches()["new"].any()
