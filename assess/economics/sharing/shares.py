"""From an allocation key to each party's share of the quota."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess.economics.keys import Place, games, place, players
from assess.errors import InputError
from assess.notes import Note
from assess.stock.operating import Array, OperatingModel, catch_shares, shares_of
from assess.study.schema import Study
from assess.study.sharing import AllocationKey


@dataclass(frozen=True)
class Shares:
    """Shares, as (parties, draws), which go from `today` to `final` in `phase_in` equal steps."""

    final: Array
    today: Array
    phase_in: int = 1

    def in_year(self, chosen: int) -> Array:
        """The shares after so many years in which the key was in force."""
        return self.today + (self.final - self.today) * min((chosen + 1) / self.phase_in, 1.0)


def todays_shares(model: OperatingModel, parties: Sequence[str]) -> Array:
    """The parties' shares of their last catch, as (parties, draws)."""
    shares = catch_shares(model.fleets_in("managed"))
    return shares_of([shares[name] for name in parties])


def with_floor(shares: Array, floor: float) -> Array:
    """The shares with none under the floor. The others give up what that takes, each in proportion."""
    raised = np.zeros(shares.shape, dtype=bool)
    for _ in shares:
        raised |= shares < floor
        rest = np.where(raised, 0.0, shares)
        shares = np.where(raised, floor, shares_of(rest) * (1 - floor * raised.sum(axis=0)))
    return shares


def history_shares(catches: pd.DataFrame, parties: Sequence[str], years: Sequence[int], key: Place) -> Array:
    """Each party's part of their summed `catches`, which are by year and fleet, from one year to another."""
    where = {"source": key.source, "key": f"{key.key}.history"}
    if lacking := [name for name in parties if name not in catches]:
        raise InputError(Note("economics.no_catch_history", **where, parties=lacking))
    known, wanted = catches[list(parties)].dropna(), range(years[0], years[1] + 1)
    if missing := [year for year in wanted if year not in known.index]:
        raise InputError(
            Note("economics.history_outside_data", **where, years=missing, known=list(known.index))
        )
    caught = known.loc[list(wanted)].sum().to_numpy()
    if not caught.any():
        raise InputError(Note("economics.nothing_in_history", **where, years=list(wanted)))
    return caught / caught.sum()


@dataclass(frozen=True)
class Allocation:
    """A game's keys, with what they are worked out from. `catches` are the fleets' own, by year."""

    keys: Mapping[str, AllocationKey]
    parties: Sequence[str]
    today: Array
    catches: pd.DataFrame
    seed: int
    place: Place

    def shares(self, name: str) -> Shares:
        """The shares under the key of this name, which may be a plain one that only a blend names."""
        key = self.keys.get(name) or AllocationKey.model_validate(name)
        parts = np.reshape(self._parts(name, key), (len(self.parties), -1)) + 0 * self.today
        return Shares(with_floor(shares_of(parts), key.floor), self.today, key.phase_in)

    def _parts(self, name: str, key: AllocationKey) -> Array:
        if key.shares:
            return np.array([key.shares[party] for party in self.parties])
        if key.history:
            return history_shares(self.catches, self.parties, key.history, self.place.within(f"keys.{name}"))
        if key.zonal:
            return np.array([self._in_waters(key, party) for party in self.parties])
        if key.blend:
            return np.sum([weight * self.shares(part).final for part, weight in key.blend.items()], axis=0)
        return self.today if key.today else np.ones(len(self.parties))

    def _in_waters(self, key: AllocationKey, party: str) -> Array:
        """A party has one random stream for all the keys, so two with the same zones agree in every draw."""
        assert key.zonal is not None
        rng = np.random.default_rng([self.seed, *f"zonal[{party}]".encode(errors="replace")])
        prior, draws = key.zonal[party], self.today.shape[1]
        if key.concentration:
            return rng.gamma(np.full(draws, key.concentration * prior.value))
        return prior.draw(rng, draws)


def check_histories(study: Study, catches: Callable[[], pd.DataFrame]) -> None:
    """Raise InputError if a key asks for a history that the fleets' `catches` do not give."""
    for name, game in games(study).items():
        for key, years in ((key, x.history) for key, x in game.keys.items() if x.history):
            history_shares(catches(), players(study, game), years, place(study, name).within(f"keys.{key}"))
