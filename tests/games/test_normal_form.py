from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from assess.games import bargaining
from assess.games.mixed import mixed_equilibria
from assess.games.normal_form import coalition_outcome, equilibria

seeded = settings(derandomize=True, deadline=None, max_examples=150)


def games(players=(1, 4), most=3):
    """Small whole payoffs, so that ties are common."""
    shapes = st.lists(st.integers(1, most), min_size=players[0], max_size=players[1])
    return shapes.flatmap(
        lambda s: arrays(float, (*s, len(s)), elements=st.integers(-2, 2), fill=st.nothing())
    )


def brute_force(payoffs, strict=False):
    shape = payoffs.shape[:-1]
    found = set()
    for cell in product(*map(range, shape)):
        gains = [
            payoffs[(*cell[:i], s, *cell[i + 1 :], i)] - payoffs[(*cell, i)]
            for i in range(len(shape))
            for s in range(shape[i])
            if s != cell[i]
        ]
        if all(gain < 0 if strict else gain <= 0 for gain in gains):
            found.add(cell)
    return found


def cells(mask):
    return set(map(tuple, np.argwhere(mask)))


@seeded
@given(games(), st.booleans(), st.sampled_from([1e-12, 0.1, 1e12]))
def test_equilibria_match_brute_force_in_any_units(payoffs, strict, unit):
    assert cells(equilibria(unit * payoffs, payoffs.ndim - 1, strict=strict)) == brute_force(payoffs, strict)


def test_each_draw_is_its_own_game():
    payoffs = np.random.default_rng(1).normal(size=(3, 2, 4, 3, 50)) * np.logspace(-12, 12, 50)
    found = equilibria(payoffs, 3)
    assert all(cells(found[..., draw]) == brute_force(payoffs[..., draw]) for draw in range(50))


def test_rounding_does_not_break_a_tie():
    assert equilibria(np.array([[0.1 + 0.2], [0.3]]), 1).all()


def test_the_hake_papers_matrix_has_one_equilibrium():
    # Hutton and Sumaila's Figure 11: trawl by row and longline by column, cooperating second.
    payoffs = np.array([[[1258, 1059], [1333, 755]], [[1827, 1302], [1938, 934]]], float)
    assert cells(equilibria(payoffs, 2)) == {(1, 0)}
    assert mixed_equilibria(payoffs[..., 0], payoffs[..., 1]) == []


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_battle_of_the_sexes(unit):
    ((p, q),) = mixed_equilibria(unit * np.diag([3.0, 2]), unit * np.diag([2.0, 3]))
    assert np.r_[p, q] == pytest.approx([0.6, 0.4, 0.4, 0.6], abs=1e-6)


@pytest.mark.parametrize("size", [3, 9])
def test_cyclic_games_are_played_evenly(size):
    row = np.roll(np.eye(size), 1, axis=1) - np.roll(np.eye(size), -1, axis=1)
    ((p, q),) = mixed_equilibria(row, -row)
    assert np.r_[p, q] == pytest.approx(1 / size, abs=1e-6)


@seeded
@given(games(players=(2, 2), most=4))
def test_every_game_has_an_equilibrium_and_no_mixture_can_be_bettered(payoffs):
    row, column = payoffs[..., 0], payoffs[..., 1]
    mixtures = mixed_equilibria(row, column)
    assert mixtures or brute_force(payoffs)
    for p, q in mixtures:
        assert max(line @ q for line in row) <= p @ row @ q + 1e-5
        assert max(p @ line for line in column.T) <= p @ column @ q + 1e-5


def test_games_without_ties_have_an_odd_number_of_equilibria():
    for payoffs in np.random.default_rng(2).normal(size=(60, 4, 3, 2)):
        assert (len(brute_force(payoffs)) + len(mixed_equilibria(payoffs[..., 0], payoffs[..., 1]))) % 2 == 1


@seeded
@given(games(players=(3, 3)))
def test_a_coalition_plays_as_one_player(payoffs):
    a, b, c, _ = payoffs.shape
    merged = np.stack([payoffs[..., 0] + payoffs[..., 1], payoffs[..., 2]], axis=-1).reshape(a * b, c, 2)
    i, j, k = coalition_outcome(payoffs, (0, 1), (0, 0, 0))
    if not (stable := brute_force(merged)):
        assert (k, merged[i * b + j, 0, 0]) == (0, merged[:, 0, 0].max())
    elif (0, 0) in stable:
        assert (i, j, k) == (0, 0, 0)
    else:
        assert (i * b + j, k) in stable
        assert merged[i * b + j, k, 0] == min(merged[(*cell, 0)] for cell in stable)


def test_shapley_is_the_mean_over_orders_of_joining():
    rng = np.random.default_rng(3)
    worth = {members: rng.random() for members in [*bargaining.coalitions(4), (0, 1, 2, 3)]}
    added = np.zeros(4)
    for order in permutations(range(4)):
        for at, player in enumerate(order):
            added[player] += worth[tuple(sorted(order[: at + 1]))] - worth.get(tuple(sorted(order[:at])), 0)
    assert bargaining.shapley(worth, 4) == pytest.approx(added / 24)


def test_the_nash_bargain_maximises_the_product_of_gains():
    first = np.linspace(2, 7, 5001)
    best = first[np.argmax((first - 2) * (10 - first - 3))]
    assert bargaining.nash_bargain(10, np.array([2.0, 3.0])) == pytest.approx([best, 10 - best])


def test_the_glove_games_core_gives_all_to_the_scarce_glove():
    worth = {
        members: np.array(float(0 in members and len(members) > 1)) for members in bargaining.coalitions(3)
    }
    offers = np.array([[1, 0, 0], [2 / 3, 1 / 6, 1 / 6]]).T
    assert bargaining.in_core(offers, worth).tolist() == [True, False]
