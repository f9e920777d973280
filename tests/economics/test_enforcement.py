"""Fines, deals and trigger strategies, against brute force."""

from itertools import product

import numpy as np
import pytest

import assess
from assess.reproduce.age import geelbek_model
from assess.stock.future import CALM
from assess.stock.operating import Fishing
from assess.study.load import changed, load_study
from tests.economics.stocks import row, stock
from tests.helpers import ROOT, played

OPTIONS = {"race": {"rate": 0.2}, "quota": {"catch": 70}, "hold": {"rate": 0.08}}


def earned(model, mine, theirs, rate=0.05):
    """The first fleet's discounted profit and yearly discounted catch, from each fleet's yearly strategy."""
    biomass, value, landed = model.start(), 0, []
    for year, plans in enumerate(zip(mine, theirs, strict=True), 1):
        first, second = (plan.get("catch", plan.get("rate", 0) * biomass) + 0 * biomass for plan in plans)
        value = value + (first - 100 * first / biomass) / (1 + rate) ** year
        landed.append(first.mean() / (1 + rate) ** year)
        biomass = biomass + model.r * biomass * (1 - biomass / model.K) - first - second
    return value, np.array(landed)


def two_fleets(model, options=OPTIONS, **game):
    fleets = {name: {"price": 1, "cost_per_effort": 100, "catchability": 1} for name in "ab"}
    written = {"fleets": fleets, "game": {"strategies": dict.fromkeys("ab", options), **game}}
    return played(load_study(written), model)


@pytest.mark.parametrize("depletion", [0.35, 0.95], ids=["a rising stock", "a falling stock"])
def test_the_fine_is_the_least_that_deters_every_pattern_of_breach(depletion):
    model, years = stock({"a": 9, "b": 9}, r=0.6, depletion=depletion, draws=300, spread=0.05), 6
    found, hold = row(two_fleets(model, years=years)["enforcement"], player="a"), [OPTIONS["hold"]] * years
    kept, yearly, weighed = earned(model, hold, hold)[0].mean(), [], []
    for pattern in list(product(OPTIONS, repeat=years))[:-1]:
        value, landed = earned(model, [OPTIONS[name] for name in pattern], hold)
        breach = np.array(pattern) != "hold"
        yearly.append((value.mean() - kept) / (breach @ 1.05 ** -np.arange(1.0, years + 1)))
        weighed.append((value.mean() - kept) / (breach @ landed))
    assert (found["fine_per_year"], found["fine_per_tonne"]) == pytest.approx((max(yearly), max(weighed)))
    assert found["fine_per_year_95"] > found["fine_per_year"] > 1.1 * found["gain_kept_up"]


def test_the_fine_deters_the_cape_in_every_single_year():
    study, model, years = load_study(ROOT / "models/geelbek.toml"), geelbek_model(0.03), 25
    game = study.games["combined_70"].model_dump(exclude_unset=True) | {"years": years}
    tables = played(changed(study, {"games": {}, "game": game}), model)

    def cape(breach):
        state, value = model.start(), 0
        for year in range(1, years + 1):
            plans = {name: Fishing(rate=0.57 * own.rate, size_limit=60) for name, own in model.fleets.items()}
            plans |= {"cape": Fishing(rate=model.fleets["cape"].rate)} if year == breach else {}
            state, harvest = model.step(state, plans, CALM)
            value += 10_000 * harvest.catch["cape"][0] / 1.1**year
        return value

    gains = [(cape(year) - cape(None)) * 1.1**year for year in range(1, years + 1)]
    found = row(tables["enforcement"], player="cape")
    assert found["fine_per_year"] == pytest.approx(max(gains))
    assert gains[9] > 3 * found["gain_kept_up"]


@pytest.mark.slow
def test_the_steady_fine_covers_the_way_there_and_a_single_year():
    written = changed(load_study(ROOT / "models/hake-duopoly.toml"), {"sampler": {"draws": 10}, "games": {}})
    tables = assess.run(written).alternatives["thesis"].tables
    found, r, K = row(tables["enforcement"], player="namibia"), 0.211, 4503020
    agreed, effort, start = (
        row(tables["regimes"], regime="sole_owner", player="namibia", quantity=name)["mean"]
        for name in ("rate", "effort", "stock")
    )

    def value(rates):
        biomass, total = start, 0
        for year, rate in enumerate([*rates, *[agreed] * (400 - len(rates))], 1):
            total += (3345 * rate * biomass - 1199 * effort * rate / agreed) / 1.05**year
            biomass += biomass * (r * (1 - biomass / K) - rate - agreed)
        return total

    # From a separate recomputation of the steady state's best reply, which is half as much again.
    assert (found["gain_kept_up"], found["gain_one_year"]) == pytest.approx((65e6, 87e6), rel=0.005)
    single = [1.05 * (value([rate]) - value([])) for rate in np.linspace(agreed, 3 * r / 2, 30)]
    assert found["fine_per_year"] == pytest.approx(max(single), rel=1e-3)
    assert np.isfinite(found["fine_per_tonne"])


@pytest.mark.parametrize("delay", [1, 3])
def test_a_trigger_holds_up_to_the_rate_at_which_a_breach_starts_to_pay(delay):
    options = {"race": {"rate": 0.16}, "hold": {"rate": 0.09}}
    model = stock({"a": 9, "b": 9}, depletion=0.55, draws=200, spread=0.1)
    found = row(
        two_fleets(model, options, delay=delay)["self_enforcement"], agreement="cooperation", player="a"
    )
    race, hold = options.values()

    def gains(rate):
        kept = earned(model, [hold] * 120, [hold] * 120, rate)[0]
        paths = (
            [
                [hold] * start + [race] * (120 - start),
                [hold] * (start + delay) + [race] * (120 - start - delay),
            ]
            for start in (0, 2, 5, 10, 20)
        )
        return np.array([earned(model, *both, rate)[0] - kept for both in paths])

    edge = found["holds_to_rate"]
    assert gains(edge).mean(axis=1).max() <= 0 < gains(edge + 0.0025).mean(axis=1).max()
    assert found["holds"] == (edge >= 0.05)
    assert found["chance_holds"] == pytest.approx((gains(0.05) <= 0).all(axis=0).mean())


def test_a_deal_is_about_the_cell_with_the_greatest_total():
    fleets = {"good": {"price": 10, "cost_per_tonne": 2}, "costly": {"price": 10, "cost_per_tonne": 9}}
    strategies = {
        "good": {"fish": {"rate": 0.14}, "cut": {"rate": 0.05}},
        "costly": {"fish": {"rate": 0.08}, "cut": {"rate": 0.02}},
    }
    game = {"strategies": strategies, "years": 30}
    tables = played(load_study({"fleets": fleets, "game": game}), stock(dict.fromkeys(fleets, 9), r=0.3))
    totals = tables["equilibria"]["expected_total"]
    assert totals[3] < totals[0] < totals[1]
    assert tables["games"]["best"][0] == "good: fish, costly: cut" != tables["games"]["cooperation"][0]
    assert tables["deal"]["surplus"].tolist() == pytest.approx([totals[1] - totals[0]] * 4)
    assert row(tables["cooperation"], player="total", quantity="gain")["mean"] == pytest.approx(
        totals[3] - totals[0]
    )
    assert row(tables["deal_enforcement"], player="good")["fine_per_year"] == 0


def test_legal_totals_stand_apart_from_unreported_profit():
    fleets = {name: {"price": 1} for name in ("a", "b", "illegal")}
    strategies = {name: {"more": {"catch": 20}, "less": {"catch": 5}} for name in fleets}
    written = {"fleets": fleets, "game": {"strategies": strategies, "years": 1, "discount_rate": 0}}
    tables = played(load_study(written), stock(dict.fromkeys(fleets, 9)))
    assert tables["equilibria"].loc[1, ["expected_legal_total", "expected_unreported_total"]].tolist() == [
        40,
        5,
    ]
    gains = tables["cooperation"].query("player == 'total'").set_index("quantity")["mean"]
    assert gains[["gain", "legal_gain", "unreported_gain"]].tolist() == [-45, -30, -15]


def test_the_stocks_present_size_is_among_the_things_worth_learning():
    depletion = np.random.default_rng(1).uniform(0.1, 0.6, 2000)
    model = stock({"a": 9, "b": 9}, r=0.3, depletion=depletion, draws=2000, spread=0.01)
    options = {"high": {"catch": 36, "rate": 0.4}, "low": {"catch": 22, "rate": 0.4}}
    worth = two_fleets(model, options)["information"].set_index("learning")["value"]
    assert worth["everything"] >= worth["B_next"] > 0.9 * worth["everything"] > 5 * worth["r"]
