"""The public Stock on made-up stocks, against closed forms, loops written here, and a run's tables."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq, minimize_scalar

import assess
from assess import Stock
from assess.report import tables
from assess.report.advice import options as option_words
from assess.report.games import words as game_words
from tests.helpers import ROOT, refusal

R, K = np.array([0.2, 0.4, 0.6]), np.array([1500.0, 1000, 700])
WEIGHT, MATURITY, SELECTIVITY = np.array([0.1, 0.4, 0.8, 1.2]), [0, 0.3, 1, 1], np.array([0.1, 0.6, 1, 1])
BIOLOGY = {"natural_mortality": 0.3, "weight": WEIGHT, "maturity": MATURITY, "selectivity": SELECTIVITY}
NUMBERS = np.array([[900.0, 600, 300, 200], [500, 700, 200, 100]])
CHOICES = {"race": {"rate": 0.2}, "hold": {"rate": 0.1}}


def production(**more):
    return Stock.production(**{"r": R, "K": K, "biomass": 400, "year": 2025} | more)


def aged(**more):
    return Stock.age_structured(**{"numbers": NUMBERS, "steepness": 0.7, "R0": 1000} | BIOLOGY | more)


def test_a_projection_follows_the_curve():
    paths = production(shape=[2, 1, 3]).project(catch=[0, 50], years=20)
    assert paths["B"].dims == paths["catch"].dims == ("policy", "draw", "year")
    assert paths["year"].values.tolist() == list(range(2025, 2045))
    biomass = np.full(3, 400.0)
    for year in paths["year"]:
        assert paths["B"].sel(year=year)[1].values == pytest.approx(biomass)
        depletion = biomass / K
        biomass = (
            biomass
            + R * biomass * [1 - depletion[0], -np.log(depletion[1]), (1 - depletion[2] ** 2) / 2]
            - 50
        )
    assert paths["B_end"][1, :, -1].values == pytest.approx(biomass)


def test_plain_numbers_get_as_many_futures_as_are_asked_for():
    stock = Stock.production(0.4, 1000, 1000, process_sigma=0.2, draws=5000)
    first, again, other = (stock.project(catch=0, years=1, seed=seed)["B_end"] for seed in (1, 1, 2))
    assert np.log(first).std() == pytest.approx(0.2, rel=0.03)
    assert first.equals(again) and not first.equals(other)


def test_a_call_changes_neither_the_stock_nor_the_users_arrays():
    r = R.copy()
    stock = production(r=r, catch=60)
    before = stock.project(effort_multiple=1)
    stock.project(catch=10, interim_catch=5, fleets={"a": {"share": 0.5}, "b": {}}, economics={"price": 2})
    stock.status["B"].values[:] = r[:] = 0
    assert stock.project(effort_multiple=1).identical(before)


def test_unreported_catch_has_its_scenarios():
    stock = production(catch={"trawl": 40, "illegal": 10})
    paths = stock.project(catch=30, years=2, unreported=["continues", "stops"])
    assert paths["total_catch"].isel(policy=0, draw=0, year=0).values.tolist() == [40, 30]
    assert stock.fleets == {"trawl": "managed", "illegal": "unreported"}


def test_an_evaluation_can_change_the_unreported_catch_of_a_made_up_stock():
    stock, flat = production(catch={"pots": 20, "illegal": 8}), {"flat": {"type": "constant-catch"}}
    for keys, taken in ({"unreported": "halves"}, 4), ({"unreported_multiplier": 2}, 16):
        unreported = stock.evaluate(flat, years=3, replicates=20, **keys)["unreported"]
        assert unreported.values == pytest.approx(taken)


def test_the_advice_is_a_percentile_of_each_draws_catch():
    advice = production().advise(percentile=50, interim_catch=20)
    biomass = 400 + R * 400 * (1 - 400 / K) - 20
    assert advice["rule_catch"].values == pytest.approx(R / 2 * biomass)
    assert advice["catch"].sel(basis="percentile") == pytest.approx(np.median(R / 2 * biomass))
    assert advice["year"] == 2026


def test_a_steady_state_game_has_its_closed_form():
    game = production().play(type="steady-state", economics={"price": 10}, fleets={"a": {}, "b": {}})
    total = game["payoff"].sum("player")
    assert total.sel(outcome="sole_owner").values == pytest.approx(10 * R * K / 4)
    assert game["gain"].sum("player").values == pytest.approx(10 * R * K * (1 / 4 - 2 / 9))


@pytest.mark.parametrize(
    "game", [{"strategies": {"a": CHOICES, "b": CHOICES}}, {"type": "dynamic", "draws": 1}]
)
def test_no_player_has_a_choice_in_a_decided_year(game):
    stock = production(economics={"price": 10, "years": 1}, fleets={"a": {"share": 0.75}, "b": {}})
    played = stock.play(projection={"interim_catch": 40}, **game)
    assert (played["catch"] == xr.DataArray([30, 10], dims="player")).all() and not played["gain"].any()


def test_a_function_is_a_procedure():
    trial = production(catch=60).evaluate({"half": lambda data: data.last_tac / 2}, years=4, replicates=3)
    assert trial["catch"].squeeze()[0].values == pytest.approx([60, 30, 15, 7.5])
    assert trial["performance"].sel(statistic="mean_catch").item() == pytest.approx(17.5)


def per_recruit(F):
    alive, caught, spawners = 1.0, 0.0, 0.0
    for age in range(400):
        at = min(age, 3)
        Z = 0.3 + F * SELECTIVITY[at]
        caught += alive * WEIGHT[at] * F * SELECTIVITY[at] / Z * (1 - np.exp(-Z))
        spawners, alive = spawners + alive * WEIGHT[at] * MATURITY[at], alive * np.exp(-Z)
    return caught, spawners


def test_a_stock_with_ages_follows_baranov_and_its_curve():
    paths, numbers, unfished = aged().project(harvest_rate=0.4, years=6), NUMBERS, 1000 * per_recruit(0)[1]
    for year in range(6):
        ssb, Z = numbers @ (WEIGHT * MATURITY), 0.3 + 0.4 * SELECTIVITY
        assert paths["B"][0, :, year].values == pytest.approx(ssb)
        catch = numbers @ (WEIGHT * 0.4 * SELECTIVITY / Z * (1 - np.exp(-Z)))
        assert paths["catch"][0, :, year].values == pytest.approx(catch)
        left, recruits = numbers * np.exp(-Z), 4 * 0.7 * 1000 * ssb / (unfished * 0.3 + ssb * 2.5)
        numbers = np.column_stack([recruits, left[:, :2], left[:, 2:].sum(axis=1)])
    assert aged().status["B0"].values == pytest.approx(unfished)


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_fleets_with_ages_settle_at_their_MSY(first_age):
    gears = {"trawl": SELECTIVITY, "line": [0, 0, 0.5, 1]}
    stock = aged(
        selectivity=gears, F={"trawl": 0.2, "line": [0.1, 0.3]}, first_age=first_age, f_before_spawning=0.3
    )
    end = stock.project(f_msy=1, years=200).isel(policy=0, year=-1)
    assert end["catch"].values == pytest.approx(stock.status["MSY"].values)
    assert end["B_BMSY"].values == pytest.approx(1)


def test_perfect_information_fishes_two_gears_as_a_projection_does():
    stock = aged(selectivity={"trawl": [1, 1, 0.3, 0], "line": [0, 0, 0.5, 1]}, F={"trawl": 0.5, "line": 0.5})
    trial = stock.evaluate(
        {"known": {"type": "perfect-information"}}, years=30, replicates=2, management_lag=0
    )
    paths = stock.project(30, rules={"ramp": {}})
    assert trial["catch"].squeeze().values == pytest.approx(paths["catch"].squeeze().values)


@pytest.mark.parametrize(("scenario", "left"), [("continues", 1), ("halves", 0.5), ("stops", 0)])
def test_a_steady_state_has_the_scenario_of_unreported_catch(scenario, left):
    stock = production(catch={"trawl": 40, "illegal": 10}, fleets={"trawl": {"price": 1}})
    owner = stock.play(type="steady-state", unreported=scenario)["payoff"].sel(outcome="sole_owner")
    assert owner.squeeze().values == pytest.approx(K * (R - left * 10 / 400) ** 2 / (4 * R))


def test_a_cap_on_effort_that_does_not_bind_costs_nothing():
    stock = production(biomass=100, economics={"price": 9, "cost_per_effort": 1, "catchability": 0.001})
    quotas = {"free": {"catch": 150}, "capped": {"catch": 150, "effort": 50_000}}
    free, capped = stock.play(strategies={"licensed": quotas}, years=6)["payoff"].values
    assert capped == pytest.approx(free)


def test_labelled_arrays_are_read_by_their_dimensions():
    numbers = xr.DataArray(NUMBERS.T, dims=("age", "draw"))
    mortality = xr.DataArray([[0.2, 0.4]], dims=("chain", "draw"))
    labelled, plain = (
        aged(numbers=numbers, natural_mortality=mortality),
        aged(natural_mortality=[[0.2], [0.4]]),
    )
    assert labelled.status.identical(plain.status)
    older = aged(numbers=numbers.assign_coords(age=[3, 4, 5, 6]))
    assert older.project(catch=9).identical(aged(first_age=3).project(catch=9))
    by_age = aged(weight=pd.Series(WEIGHT, pd.Index([3, 4, 5, 6], name="age")))
    assert by_age.project(catch=9).identical(older.project(catch=9))
    assert aged(weight=pd.Series(WEIGHT)).project(catch=9).identical(aged().project(catch=9))


def test_per_recruit_agrees_with_a_cohort_followed_by_hand():
    curves = assess.per_recruit(**BIOLOGY, F=[0, 0.3], price=[1, 1, 1, 1]).squeeze("draw")
    assert curves[["yield_per_recruit", "SSB_per_recruit"]].sel(F=0.3).to_dataarray().values == pytest.approx(
        per_recruit(0.3)
    )
    assert curves["revenue_per_recruit"].equals(curves["yield_per_recruit"])
    best = minimize_scalar(lambda F: -per_recruit(F)[0], bounds=(0, 4), options={"xatol": 1e-9}).x
    tenth = brentq(lambda F: per_recruit(F + 1e-7)[0] - per_recruit(F)[0] - per_recruit(1e-7)[0] / 10, 0, 2)
    forty = brentq(lambda F: per_recruit(F)[1] / per_recruit(0)[1] - 0.4, 0, 2)
    assert curves[["Fmax", "F0.1", "F40"]].to_dataarray().values == pytest.approx(
        [best, tenth, forty], rel=1e-4
    )


def test_per_recruit_gives_a_studys_own_draws():
    results = assess.run(ROOT / "models/cameroon-croakers.toml")
    draws = assess.per_recruit(results)["yield_per_recruit"].median("draw")
    table = results.tables["per_recruit"].query("quantity == 'yield'").set_index("fleet")
    assert draws.to_pandas().T.to_numpy() == pytest.approx(table[["before", "after"]].to_numpy())
    with refusal("run.no_stock"):
        results.stock()


@pytest.mark.parametrize(
    ("call", "refused"),
    [
        (lambda: production(K=[1, 2]), refusal("api.draws_differ", "K", size=2, known=3)),
        (lambda: production(r=np.ones((3, 2))), refusal("api.shape_by_draw", "r", shape="(3, 2)")),
        (
            lambda: production(biomass=[1, np.nan, 1]),
            refusal("api.out_of_bounds", "biomass", words="biomass: is nan at position 1"),
        ),
        (lambda: production(process_sigma=-0.1), refusal("api.out_of_bounds", "process_sigma", value=-0.1)),
        (lambda: production(r="0.3"), refusal("api.not_numbers", "r", given="'0.3'")),
        (lambda: production(year=2025.5), refusal("api.not_whole", "year", given="2025.5")),
        (lambda: production(catch={"trawl": [1, 2]}), refusal("api.draws_differ", 'catch["trawl"]', size=2)),
        (lambda: production().project(cach=1), refusal(words='Did you mean "catch"')),
        (
            lambda: production().project(years=0),
            refusal("api.not_whole", "years", words="years: 0 will not do"),
        ),
        (lambda: production().project(size_limit=30), refusal("economics.sizes_need_ages")),
        (lambda: production().play(), refusal("api.no_game")),
        (lambda: production().play(type="dynamic"), refusal("economics.player_without_price")),
        (lambda: production().evaluate(), refusal("api.no_procedures", "procedures")),
        (
            lambda: production().evaluate({"a": {"type": "two-over-three"}}),
            refusal("evaluation.index_too_short"),
        ),
        (lambda: aged(weight=[1, 2]), refusal("api.ages_differ", "weight", size=2, other="numbers", known=4)),
        (lambda: aged(natural_mortality=[0.2, 0.3]), refusal("api.ages_differ")),
        (
            lambda: aged(maturity=[0, 50, 100, 100]),
            refusal("api.out_of_bounds", "maturity", value=50.0, words="maturity: is 50 at position 1"),
        ),
        (
            lambda: aged(weight=xr.DataArray(WEIGHT, {"age": [4, 3, 2, 1]})),
            refusal("api.ages_unsorted", "weight"),
        ),
        (
            lambda: production(
                r=xr.DataArray(R, {"draw": [2, 1, 0]}), K=xr.DataArray(K, {"draw": [0, 1, 2]})
            ),
            refusal("api.labels_differ", "K", dim="draw", other="r"),
        ),
        (
            lambda: production(catch={"trawl": 5}).project(fleets={"trawls": {"price": 1}}),
            refusal("api.new_fleet", words='mean "trawl"'),
        ),
        (
            lambda: production(r=pd.Series(R, [2, 1, 0]), K=pd.Series(K)),
            refusal("api.labels_differ", "K", dim="rows"),
        ),
        (
            lambda: aged(weight=pd.Series(WEIGHT, pd.Index([4, 3, 2, 1], name="age"))),
            refusal("api.ages_unsorted", "weight"),
        ),
        (
            lambda: aged().project(economics={"price_at_age": xr.DataArray(WEIGHT, {"age": [2, 3, 4, 5]})}),
            refusal("api.other_ages", "economics.price_at_age", youngest=1, oldest=4),
        ),
        (lambda: production().advise(catch=10), refusal("api.policy_in_advice", "catch")),
        (lambda: production().advise(risk=0.1, projection={"risk": 0.2}), refusal("api.given_twice")),
        (lambda: aged(steepness=0.1), refusal("api.out_of_bounds", "steepness", value=0.1)),
        (lambda: aged(SSB0=5), refusal("api.one_scale")),
        (lambda: aged(F={"line": 0.1}), refusal("api.rates_by_fleet", "F")),
        (lambda: aged().project(fleets={"licensed": {"share": 1}}), refusal("api.gear_is_fixed")),
        (
            lambda: assess.per_recruit(weight=WEIGHT, selectivity=1),
            refusal("api.missing", "natural_mortality"),
        ),
    ],
)
def test_bad_input_is_refused_by_name(call, refused):
    with refused:
        call()


STUDY = {
    "priors": {
        "r": {"range": [0.2, 0.6]},
        "K": {"range": [800, 1200]},
        "initial_depletion": 0.5,
        "process_sigma": 0.1,
    },
    "sampler": {"chains": 2, "draws": 100},
    "economics": {"price": {"range": [900, 1100]}, "years": 8, "horizons": 8},
    "fleets": {"a": {"cost_per_effort": 1e5, "catchability": 1}},
    "projection": {"catch": [40, 75], "to": 12},
    "game": {"strategies": {"a": {"race": {"catch": 85}, "hold": {"catch": 40}}}},
    "evaluation": {
        "years": 5,
        "replicates": 40,
        "procedures": {"flat": {"type": "constant-catch", "catch": 60}},
    },
    "alternatives": {"fox": {"model": {"type": "fox"}}},
    "ensemble": {"main": 3, "fox": 1},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stock") / "results"
    assess.run(STUDY, folder, reports=False)
    return assess.open_results(folder)


def test_stored_results_give_the_draws_behind_their_tables(results):
    stock, kept = results.stock(), results.tables
    for draws, stem in ((stock, "decision"), (results.stock(ensemble=True), "ensemble_decision")):
        assert draws.project()["npv"].mean("draw").values == pytest.approx(kept[stem]["npv_mean"])
    assert stock.advise()["catch"].values == pytest.approx(kept["advice"]["catch"])
    assert stock.play()["payoff"].mean("draw").squeeze().values == pytest.approx(kept["payoffs"]["mean"][::2])
    figures = stock.evaluate()["performance"].squeeze().to_series()[kept["performance"]["statistic"]]
    assert figures.tolist() == pytest.approx(kept["performance"]["value"].tolist())
    assert stock.project(f_msy=1)["policy"].values.tolist() == ["1 × FMSY"]
    for kept in (stock, production(), aged()):
        assert pickle.loads(pickle.dumps(kept)).project(catch=5).identical(kept.project(catch=5))
    assert f"{stock.draws} draws" in repr(stock) and "<table" in stock._repr_html_()


@pytest.mark.parametrize("saved", ["format-1", "format-1-ages", "format-1-continuous", "format-1-empirical"])
def test_results_of_earlier_releases_give_a_stock(saved):
    results = assess.open_results(ROOT / "tests/results/saved" / saved)
    first = results.stock().project(catch=1, years=2)["B"].isel(policy=0, year=0)
    assert first.median() == pytest.approx(
        results.summary["q50"]["B_next"], rel=0.1 if "ages" in saved else 1e-6
    )


def test_a_mean_that_a_few_draws_drive_is_marked_wherever_it_is_shown():
    """One draw in a hundred collapses, and then chases its quota at a vast loss."""
    money = {"economics": {"price": 1000}, "fleets": STUDY["fleets"]}
    policies, game = {"catch": [0, 85]}, {"strategies": {"a": {"race": {"catch": 85}, "hold": {"catch": 0}}}}
    priors = {"r": 0.4, "K": 1000, "initial_depletion": 0.5}
    results = assess.run(
        money | {"priors": priors, "projection": policies, "game": game, "sampler": {"draws": 10}}
    )
    assert not [name for table in results.tables.values() for name in table if "few_draws" in name]
    stock = Stock.production([0.4] * 99 + [0.1], 1000, 500, **money)
    results.tables |= stock.advise(**policies, tables=True) | stock.play(**game, tables=True)
    decision = results.tables["decision"]
    assert decision["npv_mean"][1] < decision["npv_q2.5"][1]
    assert decision["few_draws_drive_npv_mean"].tolist() == [False, True]
    options = next(option_words.blocks(results))
    assert ["†" in cells[-1] for cells in options.rows[-2:]] == [False, True]
    assert "few extreme draws" in options.caption
    assert tables.decision(results)["A few draws drive the mean"].tolist() == ["no", "yes"]
    flat = {"flat": {"type": "constant-catch", "catch": 85}}
    figures = stock.evaluate(flat, replicates=100, years=11, management_lag=0, tables=True)["performance"]
    assert figures.set_index("statistic")["few_draws_drive_value"][["npv", "risk_3"]].tolist() == [
        True,
        False,
    ]
    assert "extreme draws" in assess.figures(results)["payoffs_game"].get_suptitle()
    assert "A few extreme draws" in " ".join(game_words.worth(game_words.played(results)[0]))
    assert game_words.driven_means(results) and "few draws drive mean" in tables.plainly(
        results.tables["payoffs"]
    )


def pooled(alternative, **keys):
    """An ensemble of two simple stocks, with a price that is in doubt."""
    study = {
        "data": {"catch": ["trap", "dive"], "index": []},
        "model": {"process_error": False},
        "priors": {"r": {"range": [0.4, 0.6]}, "K": 2000, "initial_depletion": 0.8},
        "sampler": {"chains": 2, "draws": 50, "retries": 0},
        "likelihood": {"profile": False},
        "economics": {"price": {"range": [500, 1500]}, "years": 5},
        "alternatives": {"other": alternative},
        "ensemble": {"main": 1, "other": 1},
    }
    table = pd.DataFrame({"year": range(2015, 2025), "trap": 60, "dive": 40})
    return assess.run(assess.load_study(study | keys, data=table), reports=False).stock(ensemble=True)


@pytest.mark.filterwarnings("ignore")
def test_a_member_with_a_fleet_of_its_own_keeps_the_ensembles_prices():
    stock = pooled({"unreported": {"all": {"years": [2015, 2024], "catch": 80}}})
    managed = stock.evaluate({"flat": {"type": "constant-catch", "catch": 100}}, years=5, replicates=100)
    assert managed["npv"].values.ravel() == pytest.approx(stock.project(5, catch=100)["npv"].values.ravel())
    halved = stock.evaluate({"flat": {"type": "constant-catch"}}, replicates=100, unreported="halves")
    assert halved["unreported"].isel(year=0).mean() == pytest.approx(80 / 2 / 2)


@pytest.mark.filterwarnings("ignore")
def test_a_game_is_refused_if_a_member_knows_its_players_by_another_name():
    stock = pooled({"data": {"catch": ["trap"]}, "fleets": {}}, fleets={"trap": {}, "dive": {}})
    with refusal("economics.member_lacks_player", absent="dive", other="licensed"):
        stock.play(strategies={"trap": CHOICES, "dive": CHOICES})
