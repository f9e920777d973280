"""The tables of a sharing game."""

from collections.abc import Iterator

import numpy as np

from assess.economics.fishery import Totals
from assess.economics.rows import Row, Tables, difference
from assess.economics.sharing.game import Sharing
from assess.games.division import lattice
from assess.stock.operating import Array, relative_biomass
from assess.study.sharing import NO_AGREEMENT
from assess.summaries import interval

STEPS = {2: 100, 3: 20}  # of the shares at which the gains are drawn, by the number of parties


def analyse(sharing: Sharing) -> Tables:
    """Play every key, find the shares that all would accept, and return the tables as rows."""
    by_party: list[Row] = []
    terms, by_key = sharing.terms, []
    played = {name: sharing.play(shares) for name, shares in sharing.agreements.items()}
    # A key whose shares move, or are uncertain, may do better than any fixed ones.
    rivals = [sharing.play(sharing.fixed(terms.traded)), *played.values()]
    traded = max((shared.totals for shared in rivals), key=lambda totals: sharing.gains(totals).sum())
    for name, shares in sharing.agreements.items():
        totals, quota = played[name].totals, np.median(played[name].quota, axis=1)
        columns = {"share": shares.final[:, sharing.quota.draws].mean(axis=1), "quota": quota}
        columns["unused"] = played[name].unused
        columns["gain_by_staying_out"] = sharing.staying_out(shares, totals)
        by_party += _parties(sharing, name, totals, columns)
        caught = {
            "quota": np.median(played[name].quota.sum(axis=0)),
            "safe_catch": sharing.quota.safe_catch(shares),
        }
        by_key.append(_key(sharing, name, totals) | caught | _with_trade(sharing, totals, traded))
    caught_apart = sharing.unagreed.catch.mean(axis=1)
    shares_apart = {"share": caught_apart / (caught_apart.sum() or np.nan)}
    by_party += _parties(sharing, NO_AGREEMENT, sharing.unagreed, shares_apart)
    by_key.append(_key(sharing, NO_AGREEMENT, sharing.unagreed) | {"acceptable_with_trade": False})
    about = {"cooperation": sharing.cooperation, "noncooperation": NO_AGREEMENT, "fallback": NO_AGREEMENT}
    ranges = {key: getattr(terms, key) for key in ("lowest", "highest", "bargain", "needs", "traded")}
    if np.isnan(rivals[0].unused).all():  # there is no quota
        ranges = dict.fromkeys(ranges, np.full(len(sharing.parties), np.nan))
    return {
        "games": [
            about
            | {"equilibrium_found": sharing.apart.is_found, "p_several_equilibria": sharing.apart.several}
        ],
        "sharing": by_party,
        "sharing_keys": by_key,
        "acceptable_shares": [
            {"player": party} | {key: round(shares[at], 4) for key, shares in ranges.items()}
            for at, party in enumerate(sharing.parties)
        ],
        "gains_by_share": list(_surface(sharing)),
    }


def _parties(sharing: Sharing, key: str, totals: Totals, columns: dict[str, Array]) -> Iterator[Row]:
    preferences, by_draw = sharing.preferences, difference(totals.profit, sharing.unagreed.profit)
    worth, gains = preferences.worth(totals.profit), sharing.gains(totals)
    for at, party in enumerate(sharing.parties):
        yield (
            {"key": key, "player": party, "catch": totals.catch[at].mean()}
            | interval(totals.profit[at])
            | {"p_better": (by_draw[at] > 0).mean(), "worth": worth[at], "gain": gains[at]}
            | {f"change_{name}": value for name, value in interval(by_draw[at]).items()}
            | {name: values[at] for name, values in columns.items()}
            | {"discount_rate": preferences.rates[at], "risk_aversion": preferences.aversion[at]}
        )


def _key(sharing: Sharing, key: str, totals: Totals) -> Row:
    gains, unfished = sharing.gains(totals), sharing.fishery.model.reference.unfished
    last, lowest = (relative_biomass(x, unfished) for x in (totals.biomass, totals.lowest))
    limit = sharing.quota.advising.projector.settings.limit
    return {
        "key": key,
        "acceptable": bool((gains >= 0).all() and gains.any()),
        "p_all_better": (difference(totals.profit, sharing.unagreed.profit) > 0).all(axis=0).mean(),
        "gain": gains.sum(),
        "catch": totals.catch.sum(axis=0).mean(),
        "depletion": np.median(last),
        "p_below_limit": (last < limit).mean(),
        "p_ever_below_limit": (lowest < limit).mean(),
    }


def _with_trade(sharing: Sharing, totals: Totals, traded: Totals) -> Row:
    """What trade adds to a key, if it leads to the outcome `traded`.

    Nobody need sell, so a party that gains by the key keeps that gain. What is left must cover any losses.
    """
    gains, most, base = sharing.gains(totals), sharing.gains(traded).sum(), sharing.fallback.sum()
    added, spare = difference(np.array(base + most), base + np.array([gains.sum(), gains.clip(0).sum()]))
    risk = _key(sharing, "", traded if added else totals)["p_ever_below_limit"]
    return {
        "trade_adds": added,
        "acceptable_with_trade": bool(spare >= 0 and most > 0),
        "p_ever_below_limit_with_trade": risk,
    }


def _surface(sharing: Sharing) -> Iterator[Row]:
    if steps := STEPS.get(len(sharing.parties)):
        points = lattice(len(sharing.parties), steps)
        for number, (shares, gains) in enumerate(
            zip(points, sharing.divisions.gains(points), strict=True), 1
        ):
            for party, share, gain in zip(sharing.parties, shares, gains, strict=True):
                yield {"point": number, "player": party, "share": share, "gain": gain}
