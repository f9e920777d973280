import numpy as np
import pytest
from scipy.stats import norm

from assess.games import alliances, information
from assess.games.commons import Commons
from assess.games.continuous import Continuous
from assess.games.open_loop import OpenLoop


def random_commons(players, draws=150):
    """Costs so unequal that players are often priced out or deterred."""
    rng = np.random.default_rng(players)
    size = (players, draws)
    return Commons(rng.uniform(0.7, 1, draws), rng.uniform(0.5, 2, size), rng.uniform(0, 1, size))


def searched(game):
    return Continuous(game.payoffs, np.ones_like(game.cost))


@pytest.mark.parametrize("players", [1, 2, 3, 6])
def test_no_point_on_a_grid_beats_cournot(players):
    game = random_commons(players)
    x = game.cournot()
    assert (x == 0).any()
    for player in range(players):
        for choice in np.linspace(0, 1, 101):
            moved = x.copy()
            moved[player] = choice
            assert (game.payoffs(moved)[player] <= game.payoffs(x)[player] + 1e-12).all()


@pytest.mark.parametrize("players", [1, 2, 3])
@pytest.mark.parametrize("regime", ["cournot", "sole_owner", "open_access", "stackelberg"])
def test_search_agrees_with_the_closed_form(players, regime):
    game, leader = random_commons(players), [players - 1] * (regime == "stackelberg")
    assert getattr(searched(game), regime)(*leader) == pytest.approx(getattr(game, regime)(*leader), abs=2e-3)


@pytest.mark.parametrize("players", [2, 3, 10])
def test_equal_cournot_players_keep_a_known_part_of_the_rent(players):
    game = Commons(np.ones(1), np.ones((players, 1)), np.full((players, 1), 0.3))
    kept = game.payoffs(game.cournot()).sum() / game.payoffs(game.sole_owner()).sum()
    assert kept == pytest.approx(4 * players / (players + 1) ** 2)
    assert searched(game).sole_owner() == pytest.approx(game.sole_owner(), abs=1e-5)


def test_two_of_three_equals_merge_into_a_duopolist():
    game = Commons(np.ones(1), np.ones((3, 1)), np.full((3, 1), 0.1))
    for paid in (game.against_outsiders((0, 2))[0][:, 0], searched_payoffs(game, (0, 2))[:, 0]):
        assert (paid[0] + paid[2], paid[1]) == pytest.approx((0.09, 0.09), abs=1e-5)


def test_a_sole_owner_follows_the_ridge_between_near_substitutes():
    near = np.array([[1, 0.995], [0.995, 1]])
    best = np.array([0.1, 0.35])
    game = Continuous(lambda x: x * (2 * (near @ best)[:, None] - near @ x), np.ones((2, 1)))
    assert game.sole_owner()[:, 0] == pytest.approx(best, abs=1e-3)


def test_open_access_with_both_fleets_in():
    near, inside = np.array([[1, 0.97], [0.97, 1]]), np.array([0.2, 0.5])
    game = Continuous(lambda x: x * ((near @ inside)[:, None] - near @ x), np.ones((2, 1)))
    assert game.open_access()[:, 0] == pytest.approx(inside, abs=1e-4)


def test_a_chase_with_no_equilibrium_is_not_given_one():
    game = Continuous(lambda x: np.array([-((x[0] - x[1]) ** 2), (x[0] - x[1]) ** 2]), np.ones((2, 1)))
    assert np.isnan(game.cournot()).all()


def test_open_loop_play_of_separate_cournot_markets():
    cost = np.array([[0.1, 0.1, 0.9], [0.1, 0.4, 0.2]])
    game = OpenLoop(lambda x: (x * (1 - x.sum(axis=1, keepdims=True) - cost)).sum(axis=2), 1.0, np.ones(3))
    start = np.full((2, 3), 0.5)
    plans, left = game.equilibrium(start, [[0], [1]])
    assert plans == pytest.approx(np.array([[0.3, 0.4, 0], [0.3, 0.1, 0.4]]), abs=1e-4)
    assert max(left) < 1e-8
    # Against 0.5, the best reply earns (0.5 − cost)² / 4 in each market that pays.
    assert game.temptation(start, [0]) == pytest.approx(2 * 0.04 + 0.5 * 1.1, abs=1e-6)


def test_the_value_of_information_matches_the_normal_formula():
    known, other, idle = np.random.default_rng(4).standard_normal((3, 40_000))
    values = np.column_stack([0 * known, 0.5 + 2 * known + other])

    def exact(sd):
        return sd * norm.pdf(0.5 / sd) - 0.5 * norm.sf(0.5 / sd)

    assert information.perfect(values) == pytest.approx(exact(5**0.5), rel=0.03)
    assert information.partial(values, np.exp(known)[:, None]) == pytest.approx(exact(2), rel=0.03)
    assert information.partial(values, other[:, None]) == pytest.approx(exact(1), rel=0.1)
    assert information.partial(values, np.c_[known, other]) == pytest.approx(exact(5**0.5), rel=0.03)
    assert information.partial(values, idle[:, None]) < 0.005


def test_no_member_of_a_coalition_could_earn_it_more():
    game = random_commons(3, 2000)
    paid, left = game.against_outsiders((0, 1))
    outsider = np.maximum(left - game.cost[2], 0)
    assert paid[2] == pytest.approx(game.value[2] * outsider**2)
    tried = np.linspace(0, 1, 1001)[:, None, None] * np.eye(3)[:2, None, :, None] + [[0], [0], [1]] * outsider
    best = np.max([game.payoffs(x)[:2].sum(axis=0) for x in tried.reshape(-1, 3, 2000)], axis=0)
    assert paid[:2].sum(axis=0) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("members", [(), (0, 3), (1, 2, 4), (0, 1, 2, 3, 4)])
def test_the_search_for_a_coalition_agrees_with_the_closed_form(members):
    """They may differ only where the coalition would mix, which leaves it between two members."""
    game = random_commons(5, 400)
    exact, by_search = game.against_outsiders(members)[0], searched_payoffs(game, members)
    missed = np.abs(by_search - exact).max(axis=0) > 1e-5
    assert np.isfinite(by_search).all() and missed.mean() <= (0.05 if 0 < len(members) < 5 else 0)
    assert by_search.mean(axis=1) == pytest.approx(exact.mean(axis=1), abs=0.005 * exact.sum(axis=0).mean())


def searched_payoffs(game, members):
    inside = np.isin(np.arange(len(game.cost)), members)[:, None] & np.ones(game.cost.shape, bool)

    def rules_in(cases):
        return alliances.Rules(Commons(game.room[cases], game.value[:, cases], game.cost[:, cases]).payoffs)

    return game.payoffs(alliances.equilibria(rules_in, inside, game.cournot(), np.ones(game.cost.shape)))
