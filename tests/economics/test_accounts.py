import numpy as np
import pytest

from assess.economics.accounts import draw_accounts
from assess.economics.keys import check
from assess.stock.operating import Harvest
from assess.study.load import load_study
from tests.economics.stocks import fishery, stock
from tests.helpers import played, refusal

WIDE = {"range": [5, 15]}
TWO = {"a": {"x": {"catch": 1}, "y": {"catch": 2}}}


def harvest(catch, rate):
    return Harvest({"a": np.array([catch])}, {"a": np.array([rate])}, np.array([rate]))


@pytest.mark.parametrize(
    ("costs", "profit"),
    [
        ({}, 600),
        ({"cost_per_tonne": 4}, 360),
        ({"cost_per_tonne": 4, "cost_reference_rate": 0.3}, 440),
        ({"cost_per_effort": 2, "catchability": 0.01}, 560),
        ({"cost_per_effort": 2, "current_effort": 30}, 480),
        ({"cost_per_tonne": 4, "cost_per_effort": 2, "catchability": 0.01}, 320),
    ],
)
def test_each_kind_of_cost(costs, profit):
    accounts = fishery(stock({"a": 50}), {"a": {"price": 10, **costs}}).accounts
    assert accounts.profit(harvest(60.0, 0.2))["a"] == pytest.approx([profit])


@pytest.mark.parametrize(
    ("when", "first"), [("end-of-year", 1 / 1.21), ("mid-year", 1 / 1.1), ("start-of-year", 1)]
)
def test_discounting(when, first):
    accounts = fishery(stock({"a": 0}), {"a": {"price": 1}}, discount_rate=0.21, discounting=when).accounts
    assert accounts.discount(2) == pytest.approx([first, first / 1.21])


def test_a_common_price_is_one_draw_and_a_fleets_own_is_another():
    model = stock(dict.fromkeys("abcd", 1), draws=4000)
    own = {"price": WIDE}
    a, b, c, d = (
        x.price
        for x in fishery(model, {"a": {}, "b": {}, "c": own, "d": own}, price=WIDE).accounts.fleets.values()
    )
    assert (a == b).all()
    assert abs(np.corrcoef([a, c, d])[np.triu_indices(3, 1)]).max() < 0.05
    assert ((c > 5) & (c < 15)).mean() == pytest.approx(0.9, abs=0.02)
    assert (fishery(model, {"c": own}).accounts.fleets["c"].price == c).all()


def test_no_prices_and_no_game():
    study, model = load_study({}), stock({"licensed": 5, "illegal": 1})
    assert draw_accounts(study.pricing, model, 1) is None
    assert played(study, model) == {}
    assert list(draw_accounts(load_study({"economics": {"price": 2}}).pricing, model, 1).fleets) == [
        "licensed"
    ]


def fleet(**keys):
    return {"fleets": {"a": {"price": 1, **keys}}}


def game(**keys):
    return fleet() | {"game": {"strategies": TWO, **keys}}


MANY = {name: {str(n): {"catch": n} for n in range(64)} for name in "ab"}


@pytest.mark.parametrize(
    ("written", "refused"),
    [
        ({"economics": {"discount_rate": 5}}, refusal(words="500% a year. Write 5% as 0.05")),
        (
            {"economics": {"cost_per_tonne": 1}},
            refusal("economics.costs_without_price", "economics", given="cost_per_tonne"),
        ),
        ({"economics": {"calibration": "below-BMSY"}}, refusal("economics.nothing_to_calibrate")),
        (fleet(price=-1), refusal(words="fleets.a.price: -1 is impossible")),
        (fleet(cost_per_efort=1), refusal(words='Did you mean "cost_per_effort"')),
        (fleet(cost_per_effort=1), refusal("economics.cost_needs_unit")),
        (fleet(cost_reference_rate=0.3), refusal("economics.no_cost_to_scale")),
        (fleet(current_catch=3), refusal("economics.needs_calibration")),
        (fleet(price_at_age=[1]), refusal(words="both price and price_at_age")),
        ({"fleets": {"a": {"price_at_age": [1]}}}, refusal("economics.price_needs_ages")),
        (
            {"fleets": {"a": {}}, "game": {"strategies": TWO}},
            refusal("economics.player_without_price", name="a"),
        ),
        (
            {"fleets": {"total": {"price": 1}}, "game": {"type": "dynamic"}},
            refusal("economics.player_named_total"),
        ),
        (
            game(strategies={"aa": TWO["a"]}),
            refusal("economics.player_is_no_fleet", words='not under \\[fleets\\]. Did you mean "a"'),
        ),
        (game(strategies={}), refusal(words="every player needs strategies")),
        (game(strategies={"a": {"x": {}}}), refusal(words="the same cell")),
        (
            game(strategies={"a": {"x": {}, "y": {"size_limit": 60}}}),
            refusal("economics.sizes_need_ages", "game.strategies.a.y.size_limit"),
        ),
        (
            game(strategies={"a": {"x": {}, "y": {"effort": 6}}}),
            refusal("economics.effort_needs_unit", "game.strategies.a.y.effort"),
        ),
        (
            game(strategies={"a": {"x": {"rate": 1, "f_msy": 1}}}),
            refusal(words="rate and f_msy set the same thing"),
        ),
        (game(cooperation={"a": "z"}), refusal(words='there is no strategy "z"')),
        (
            {"fleets": {n: {"price": 1} for n in "abcdefg"}, "game": {"type": "dynamic"}},
            refusal("economics.too_many_players", most=6),
        ),
        (game(leader="a"), refusal(words="does not use leader")),
        (game(strategies=MANY | {"c": TWO["a"]}), refusal(words="8,192 cells pass the limit")),
        (
            game(strategies=MANY) | {"sampler": {"draws": 2000}},
            refusal("economics.game_too_large", draws=8000, years=20),
        ),
        (
            fleet() | {"game": {"type": "steady-state", "leader": "b"}},
            refusal("economics.unknown_leader", leader="b"),
        ),
        (
            fleet() | {"games": {name: {"type": "steady-state"} for name in "xy"}},
            refusal("economics.two_steady_games"),
        ),
    ],
)
def test_refusals_before_sampling(written, refused):
    with refused:
        check(load_study(written))


def test_a_multiple_of_no_fishing_is_refused():
    study = load_study(game(strategies={"a": {"same": {}, "half": {"effort_multiple": 0.5}}}))
    with refusal("economics.no_past_fishing", "game.strategies.a.same", player="a"):
        played(study, stock({"a": 0}))
