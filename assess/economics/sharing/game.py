"""A sharing game, ready to play under any division of the quota."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from assess.economics.fishery import Fishery, Season, Totals
from assess.economics.keys import Place
from assess.economics.outcomes import Outcomes
from assess.economics.rows import difference
from assess.economics.sharing.parties import Preferences, no_agreement
from assess.economics.sharing.quota import Advising, Quota, divided
from assess.economics.sharing.shares import Allocation, Shares, todays_shares
from assess.errors import InputError
from assess.games.division import Divisions, Terms
from assess.notes import Note
from assess.stock.fishing import Plan, Plans
from assess.stock.loop import Opening
from assess.stock.operating import Array
from assess.study.economics import Game
from assess.study.sharing import BARGAIN, NO_AGREEMENT


@dataclass(frozen=True)
class Commission:
    """What a sharing game needs beside its fishery: the advice, the fleets' `catches` by year, and a seed.

    `draws` are the positions of the fishery's draws among those that the advice was made on.
    """

    advising: Advising
    catches: pd.DataFrame
    seed: int
    draws: NDArray[np.intp]


@dataclass(frozen=True)
class Shared:
    """What a division comes to, with each party's `quota` in the first year with a choice.

    `unused` is the share of each party's quotas that it did not catch.
    """

    totals: Totals
    quota: Array
    unused: Array


class Sharing:
    """A sharing game. Its `shares` are by key, and have every draw that the advice was made on."""

    def __init__(
        self, fishery: Fishery, game: Game, years: int, place: Place, commission: Commission
    ) -> None:
        self.game, self.quota = game, Quota.of(game, fishery, commission.advising, commission.draws)
        self.fishery, self.parties = self.quota.fishery, list(fishery.players)
        if (decided := len(self.fishery.decided)) >= years:
            raise InputError(
                Note(
                    "economics.all_decided", source=place.source, key=place.key, years=years, decided=decided
                )
            )
        self.preferences = Preferences.of(fishery, game, years)
        self.today = todays_shares(commission.advising.projector.model, self.parties)
        keys = Allocation(
            game.allocation_keys, self.parties, self.today, commission.catches, commission.seed, place
        )
        self.shares = {name: keys.shares(name) for name in game.allocation_keys}
        self.apart = no_agreement(self.fishery, game, self.preferences, place)
        self.unagreed = self.fishery.totals(self.apart.plans, self.preferences.weights)
        self.fallback = self.preferences.worth(self.unagreed.profit)

    def fixed(self, division: Array) -> Shares:
        """These shares, in every draw and from the first year."""
        return Shares(division[:, None] + 0 * self.today, self.today)

    def play(self, shares: Shares, staying_out: str | None = None) -> Shared:
        """The parties take their shares each year, but one `staying_out` fishes as with no agreement."""
        fishery, manager, waited = self.fishery, self.quota.manager(), len(self.fishery.decided)
        offered: list[Array] = []
        first: list[Array] = []

        def control(opening: Opening) -> Plans:
            if opening.decided:
                return {}
            parts = shares.in_year(opening.elapsed - waited)[:, self.quota.draws]
            quotas = divided(fishery.model, self.parties, parts, self.quota.total(manager, opening))
            offered.append(fishery.by_player(quotas).mean(axis=1))
            if not first:
                first.append(fishery.by_player(quotas))
            plans = {name: Plan(quota, stop_at_loss=name in self.parties) for name, quota in quotas.items()}
            return plans | ({staying_out: self.apart.plans[staying_out]} if staying_out else {})

        weights = self.preferences.weights
        caught: list[Array] = []

        def seasons() -> Iterator[Season]:
            for season in fishery.under(control, len(weights)):
                caught.append(season.catch.mean(axis=1))
                yield season

        totals, whole = Totals.of(seasons(), weights), np.sum(offered, axis=0)
        left = difference(whole, np.sum(caught[waited:], axis=0))
        return Shared(
            totals, first[0], np.divide(left, whole, out=np.full(len(whole), np.nan), where=whole > 0)
        )

    def gains(self, totals: Totals) -> Array:
        """What each party makes of these earnings, less what it makes of no agreement."""
        return difference(self.preferences.worth(totals.profit), self.fallback)

    @cached_property
    def divisions(self) -> Divisions:
        """The parties' gains from any fixed shares."""
        return Divisions(
            lambda division: self.gains(self.play(self.fixed(division)).totals), len(self.parties)
        )

    @cached_property
    def terms(self) -> Terms:
        """The shares that all would accept."""
        return self.divisions.terms()

    @cached_property
    def agreements(self) -> dict[str, Shares]:
        """The shares under each key, and under the bargain if there is one."""
        return self.shares | ({} if self.terms.is_empty else {BARGAIN: self.fixed(self.terms.bargain)})

    @property
    def cooperation(self) -> str:
        """The outcome that stands for cooperation: the bargain, or else the first key."""
        return BARGAIN if BARGAIN in self.agreements else next(iter(self.shares))

    def outcomes(self) -> Outcomes:
        """Each key, any bargain, and no agreement, draw by draw."""
        played = {name: self.play(shares).totals for name, shares in self.agreements.items()}
        stable = [bool((self.staying_out(x, played[name]) <= 0).all()) for name, x in self.agreements.items()]
        alone = self.game.no_agreement == "equilibrium" and self.apart.is_found
        return Outcomes.of(
            played | {NO_AGREEMENT: self.unagreed}, [*stable, alone], self.cooperation, NO_AGREEMENT
        )

    def staying_out(self, shares: Shares, totals: Totals) -> Array:
        """What each party gains by staying out while the others keep to these shares, which give `totals`."""
        out = np.array([self.play(shares, name).totals.profit[at] for at, name in enumerate(self.parties)])
        return difference(self.preferences.worth(out), self.preferences.worth(totals.profit))
