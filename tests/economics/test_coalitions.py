"""Free riders: each coalition against its outsiders, by closed forms and by brute force."""

from itertools import combinations, product

import numpy as np
import pytest

import assess
from tests.age import stocks
from tests.economics.stocks import row
from tests.helpers import refusal

R, K, PRICE = 0.4, 1000.0, 1000.0
SEARCHED = {"price_flexibility": 1e-9}  # changes nothing, except that the game is no longer solved exactly


@pytest.fixture(autouse=True)
def no_fines(monkeypatch):
    """They take most of a game's time, and have tests of their own."""
    for name in ("fine_rows", "holding"):
        monkeypatch.setattr(f"assess.economics.enforcement.{name}", lambda *_: [])


def schaefer(break_even, r=R, **economics):
    """Fleets that earn nothing at these shares of K."""
    fleets = {
        name: {"catchability": 1, "cost_per_effort": x * PRICE * K}
        for name, x in zip("abcdefghij", break_even, strict=False)
    }
    catch = dict.fromkeys(fleets, 10)
    return assess.Stock.production(
        r, K, 400, catch=catch, fleets=fleets, economics={"price": PRICE} | economics
    )


def cournot(costs, r=R):
    """Each player's yearly profit, and the stock. The dearest leave until all that stay can profit."""
    active = sorted(costs)
    while (left := (1 + sum(active)) / (len(active) + 1)) <= active[-1]:
        active.pop()
    return np.array([PRICE * K * r * max(left - cost, 0) ** 2 for cost in costs]), left


def against_outsiders(costs, members):
    """The coalition's profit, each outsider's by position, and the stock. Only its cheapest member fishes."""
    outsiders = [at for at in range(len(costs)) if at not in members]
    profit, left = cournot([min(costs[at] for at in members), *(costs[at] for at in outsiders)])
    return profit[0], dict(zip(outsiders, profit[1:], strict=True)), left


def groups(count):
    return [group for size in range(2, count + 1) for group in combinations(range(count), size)]


def label(members):
    return "+".join("abcdefgh"[at] for at in members)


@pytest.mark.parametrize("count", [2, 3, 4, 6, 8])
def test_two_equal_fleets_cooperate_and_no_coalition_holds_among_more(count):
    table = schaefer([0.2] * count, r=[0.3, 0.4, 0.5]).play(type="steady-state", tables=True)["coalitions"]
    rent, players = PRICE * K * R * 0.8**2, count - table["size"] + 1
    assert len(table) == 2**count - count - 1
    assert (table["holds"] == (count == 2)).all() and (table["p_holds"] == (count == 2)).all()
    assert table["surplus"].tolist() == pytest.approx(
        rent / (players + 1) ** 2 - table["size"] * rent / (players + 2) ** 2
    )


@pytest.mark.parametrize("solver", [{}, SEARCHED], ids=["exact", "searched"])
@pytest.mark.parametrize("costs", [(0.1, 0.15, 0.25), (0.1, 0.15, 0.35), (0.05, 0.3, 0.32, 0.7)])
def test_unequal_costs_give_the_closed_form(costs, solver):
    tables = schaefer(costs, fixed_cost=500, **solver).play(type="steady-state", tables=True)
    alone, surpluses = cournot(costs)[0], {}
    full = against_outsiders(costs, range(len(costs)))[0] - alone.sum()
    for members in groups(len(costs)):
        earned, others, left = against_outsiders(costs, members)
        outside = [against_outsiders(costs, [x for x in members if x != at])[1][at] for at in members]
        surplus = surpluses[members] = round(earned - sum(outside), 6)
        got = row(tables["coalitions"], members=label(members))
        assert (got["holds"], got["surplus"]) == (surplus >= 0, pytest.approx(surplus, abs=3))
        assert got["payoff"] == pytest.approx(earned - 500 * len(members), abs=3)
        assert got["depletion"] == pytest.approx(left, abs=1e-4)
        assert got["share_of_gain"] == pytest.approx(
            (earned + sum(others.values()) - alone.sum()) / full, abs=1e-3
        )
        each = tables["coalition_members"].query("members == @got.members")
        equally = alone[list(members)] + (earned - alone[list(members)].sum()) / len(members)
        assert each["leaving_mean"].tolist() == pytest.approx(outside - equally, abs=10)
        if surplus >= 0:
            assert (each["split"] >= each["outside"]).all() and each["side_payment"].sum() == pytest.approx(
                0, abs=10
            )
    holding = [members for members, surplus in surpluses.items() if surplus >= 0]
    assert row(tables["coalitions"], largest=True)["size"] == max(map(len, holding))
    for members in holding:
        joined = [x for x in surpluses if set(members) < set(x) and len(x) == len(members) + 1]
        assert row(tables["coalitions"], members=label(members))["stable"] == all(
            surpluses[x] <= 0 for x in joined
        )


def test_the_chance_of_holding_counts_the_draws():
    """Alone, the three leave (1.25 + c) / 4 of the stock. With a and c as one, they leave 1.25 / 3."""
    stock = assess.Stock.production(R, K, 400, draws=4000, catch=dict.fromkeys("abc", 10))
    costs = {"a": 0.1e6, "b": 0.15e6, "c": {"dist": "Uniform", "lower": 0.1e6, "upper": 0.25e6}}
    fleets = {name: {"catchability": 1, "cost_per_effort": x, "price": PRICE} for name, x in costs.items()}
    table = stock.play(type="steady-state", fleets=fleets, tables=True)["coalitions"]
    c = np.linspace(0.1, 0.25, 10_001)
    holds = ((1.25 + c) / 4 - 0.1) ** 2 + ((1.25 + c) / 4 - c) ** 2 <= (1.25 / 3 - 0.1) ** 2
    assert 0.1 < holds.mean() < 0.9
    assert row(table, members="a+c")["p_holds"] == pytest.approx(holds.mean(), abs=0.025)


@pytest.mark.parametrize("solver", [{}, SEARCHED], ids=["exact", "searched"])
def test_a_newcomer_who_fishes_while_it_pays_is_one_more_outsider(solver):
    costs = (0.1, 0.15, 0.35)
    newcomer = {"like": "b", "cost_multiple": 1.5}
    table = schaefer(costs, **solver).play(type="steady-state", newcomer=newcomer, tables=True)["coalitions"]
    for members in groups(3):
        earned, _, left = against_outsiders((*costs, 0.225), members)
        got = row(table, scenario="newcomer", members=label(members))
        assert (got["payoff"], got["depletion"]) == pytest.approx((earned, left), rel=1e-3)


@pytest.mark.parametrize("solver", [{}, SEARCHED], ids=["exact", "searched"])
@pytest.mark.parametrize("catch", [5, 20, 500])
def test_a_newcomer_takes_its_catch_or_the_most_that_it_can(catch, solver):
    stock = schaefer([0.1] * 3, **solver)
    plain, table = (
        stock.play(type="steady-state", tables=True, **x)["coalitions"]
        for x in ({}, {"newcomer": {"catch": catch}})
    )
    assert table.query("scenario == 'present fleets'")["surplus"].tolist() == plain["surplus"].tolist()
    for got in table.query("scenario == 'newcomer'").itertuples():
        players = 4 - got.size
        # With k players, (k + 1) B = 1 + 0.1 k − y. The newcomer catches r K y B, and y is at most B.
        room, wanted = 1 + 0.1 * players, catch / (R * K)
        left = room / (players + 2)
        if left**2 > wanted:
            left = (room + np.sqrt(room**2 - 4 * (players + 1) * wanted)) / (2 * (players + 1))
        assert got.depletion == pytest.approx(left, rel=1e-3)
        assert got.newcomer_catch == pytest.approx(min(catch, R * K * left**2), rel=2e-3)
        assert got.payoff == pytest.approx(PRICE * K * R * (left - 0.1) ** 2, rel=2e-3)


GEARS = {"a": [0.6, 1, 1, 0.5, 0.2, 0.1], "b": [0, 0.1, 0.6, 1, 1, 1], "c": [0, 0, 0, 0.3, 1, 1]}
MONEY = {"a": (1.0, 60), "b": (1.3, 90), "c": (1.8, 110)}  # a price, and the cost of a unit of F


def steady_profits(F):
    """Written apart from the package: (fleets, ...) profits from the fleets' rates, by Beverton and Holt."""

    def survivors(Z):
        alive = np.exp(Z - Z.cumsum(axis=-1))
        alive[..., -1] /= 1 - np.exp(-Z[..., -1])
        return alive

    each = np.array([rate[..., None] * GEARS[name] for name, rate in zip("abc", F, strict=True)])
    Z, spawning = 0.3 + each.sum(axis=0), stocks.WEIGHT * stocks.MATURITY
    unfished, fished = survivors(np.full(6, 0.3)) @ spawning, survivors(Z) @ spawning
    recruits = np.maximum(1000 * (4 * 0.7 * fished - 0.3 * unfished) / ((5 * 0.7 - 1) * fished), 0)
    caught = recruits * ((each * survivors(Z) * (1 - np.exp(-Z)) / Z) @ stocks.WEIGHT)
    return np.array(
        [price * x - cost * rate for (price, cost), x, rate in zip(MONEY.values(), caught, F, strict=True)]
    )


def by_brute_force(members):
    """Best replies in turn, each over a grid of all the group's rates that closes in on its best point."""
    F = np.zeros(3)
    for _, group in product(range(15), [members, *([at] for at in range(3) if at not in members)]):
        middle, half = np.full(len(group), 1.5), 1.5
        for _ in range(10 * bool(group)):
            grid = np.array(list(product(*(np.linspace(x - half, x + half, 11).clip(0) for x in middle)))).T
            tried = F[:, None] + np.zeros(grid.shape[1])
            tried[list(group)] = grid
            middle, half = grid[:, steady_profits(tried)[list(group)].sum(axis=0).argmax()], half * 0.4
        F[list(group)] = middle
    return steady_profits(F[:, None])[:, 0]


def test_an_age_structured_stock_against_brute_force():
    fleets = {
        name: {"price": price, "cost_per_effort": cost, "catchability": 1}
        for name, (price, cost) in MONEY.items()
    }
    biology = {
        "natural_mortality": 0.3,
        "weight": stocks.WEIGHT,
        "maturity": stocks.MATURITY,
        "steepness": 0.7,
        "R0": 1000,
    }
    stock = assess.Stock.age_structured(
        np.full(6, 300.0), **biology, selectivity=GEARS, F=dict.fromkeys("abc", 0.1), fleets=fleets
    )
    table = stock.play(type="steady-state", tables=True)["coalitions"]
    profits = {members: by_brute_force(members) for members in [(), *groups(3)]}
    assert (profits[()] > 0).all()
    for members in groups(3):
        without = {at: tuple(x for x in members if x != at) for at in members}
        outside = sum(profits[rest if len(rest) > 1 else ()][at] for at, rest in without.items())
        earned, got = profits[members][list(members)].sum(), row(table, members=label(members))
        assert (got["payoff"], got["surplus"]) == pytest.approx((earned, earned - outside), abs=1e-3 * earned)
        assert got["holds"] == (earned >= outside)


CHOICES = {"race": {"rate": 0.12}, "hold": {"rate": 0.05}}


def test_a_strategy_game_is_searched_cell_by_cell():
    stock = schaefer([0.1, 0.12, 0.2], r=np.linspace(0.3, 0.5, 9))
    keys = {"strategies": dict.fromkeys("abc", CHOICES), "years": 40}
    payoffs, table = (
        stock.play(**keys)["payoff"].to_numpy().reshape(2, 2, 2, 3, -1),
        stock.play(**keys, tables=True)["coalitions"],
    )

    def settled(members):
        def is_best(cell, group):
            others = (
                x for x in np.ndindex(2, 2, 2) if all(x[at] == cell[at] for at in range(3) if at not in group)
            )
            return all(payoffs[cell][group].sum() >= payoffs[x][group].sum() for x in others)

        sides = [list(members), *([at] for at in range(3) if at not in members)]
        (cell,) = (x for x in np.ndindex(2, 2, 2) if all(is_best(x, group) for group in sides))
        return payoffs[cell]

    for members in groups(3):
        outside = sum(settled([x for x in members if x != at])[at] for at in members)
        surplus, got = (
            settled(members)[list(members)].sum(axis=0) - outside,
            row(table, members=label(members)),
        )
        assert (got["surplus"], got["p_holds"]) == pytest.approx(
            (surplus.mean(), (surplus >= -1e-6).mean()), abs=1e-5
        )


def test_a_newcomers_catch_in_a_strategy_game_is_like_any_other_catch():
    keys = {"strategies": dict.fromkeys("ab", CHOICES), "tables": True}
    joined = row(schaefer([0.1, 0.2]).play(**keys, newcomer={"catch": 10})["coalitions"], scenario="newcomer")
    beside = row(schaefer([0.1, 0.2, 0.3]).play(**keys)["coalitions"])  # where c goes on taking 10
    assert joined[["payoff", "surplus", "depletion"]].tolist() == pytest.approx(
        beside[["payoff", "surplus", "depletion"]].tolist()
    )
    assert joined["newcomer_catch"] == pytest.approx(10)


def test_past_the_limit_coalitions_are_refused_if_asked_for_and_else_left_out():
    stock = schaefer([0.2] * 9)
    for key, value in {"coalitions": True, "newcomer": {"catch": 5}}.items():
        with refusal("economics.too_many_coalitions", f"game.{key}", players=9, most=8):
            stock.play(type="steady-state", tables=True, **{key: value})
    tables = stock.play(type="steady-state", tables=True)
    assert "regimes" in tables and "coalitions" not in tables
    with refusal("economics.not_a_party", "game.newcomer.like", name="z"):
        schaefer([0.2] * 2).play(type="steady-state", newcomer={"like": "z"})
