"""The divisions that all would accept, where each gain is curved and depends on the others' shares too."""

import numpy as np
import pytest

from assess.games.division import Divisions, lattice
from assess.games.search import crossing


@pytest.mark.parametrize(("players", "steps"), [(2, 2000), (3, 400), (4, 70)])
def test_the_terms_are_those_of_a_fine_grid(players, steps):
    rng = np.random.default_rng(players)
    harm, needs = rng.uniform(0, 0.5, (players, players)), rng.uniform(0.3, 0.7, players) / players

    def gain(shares):
        return 1e6 * (np.tanh(2 * shares) / 2 * (1 - shares @ harm) - needs)

    terms, grid = Divisions(gain, players).terms(), lattice(players, steps)
    accepted = grid[(gain(grid) >= 0).all(axis=1)]
    assert terms.lowest == pytest.approx(accepted.min(axis=0), abs=1.1 / steps + 3e-4)
    assert terms.highest == pytest.approx(accepted.max(axis=0), abs=players / steps + 3e-4)
    assert gain(terms.bargain).prod() >= 0.999 * gain(accepted).prod(axis=1).max()
    assert gain(terms.traded).sum() >= 0.999 * gain(grid).sum(axis=1).max()


@pytest.mark.parametrize("spare", [1e-3, -1e-3])
def test_a_sliver_is_told_from_none(spare):
    needs = np.array([0.5, 0.3, 0.2 - spare])
    terms = Divisions(lambda shares: np.sqrt(shares) - np.sqrt(needs), 3).terms()
    assert terms.is_empty == (spare < 0) and terms.needs == pytest.approx(needs, abs=3e-4)


def test_a_crossing_is_found_or_is_at_an_end():
    levels = np.array([-1, 0.001, 0.5, 7.9, 9])
    assert crossing(lambda x: x**3 - levels, np.zeros(5), np.full(5, 2.0)) == pytest.approx(
        np.cbrt(levels.clip(0, 8)), abs=1e-7
    )
