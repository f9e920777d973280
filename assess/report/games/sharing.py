"""Which ways of sharing the quota every party would accept, for a commissioner."""

from collections.abc import Iterator
from math import ceil, floor, isfinite, isnan

import pandas as pd

from assess.notes import Note
from assess.report import names
from assess.report.games import words as game_words
from assess.report.games.free_riders import most_tempted
from assess.report.games.played import Played, Record, stock_share
from assess.report.games.sharing_plots import key_heading, key_name, region
from assess.report.render import page
from assess.report.render.page import Block, Blocks
from assess.report.words import at_most, capital, caption, listed, paragraph, yes_or_no
from assess.study.sharing import BARGAIN, NO_AGREEMENT
from assess.summaries import driven

COLUMNS = 4  # parties
NAMED = 12  # parties in one sentence
SLIGHT = 0.05  # of the whole quota: what befalls less than this is not mentioned
RISKIER = 0.02  # the least rise in a chance that is mentioned
SEVERAL = 0.1  # of the draws: fewer with a second equilibrium are not mentioned
FLAT = 0.01  # of the safe catch: a smaller difference between keys decides nothing


def _key(game: Played, name: str) -> Record:
    return game.rows("sharing_keys", key=name)[0]


def _acceptable(game: Played) -> list[str]:
    return [name for name in game.game.allocation_keys if _key(game, name)["acceptable"]]


def _likeliest(game: Played) -> str:
    """The acceptable key that is surest to suit all, or else the bargain, or else the first key."""
    first = BARGAIN if game.rows("sharing_keys", key=BARGAIN) else next(iter(game.game.allocation_keys))
    return max(_acceptable(game), key=lambda name: _key(game, name)["p_all_better"], default=first)


def _has_quota(game: Played) -> bool:
    return any(not isnan(row["unused"]) for row in game.rows("sharing"))


def _follows_rule(game: Played) -> bool:
    return game.game.rule is not None or (game.game.catch is None and game.study.advice.basis == "percentile")


def _verdict(game: Played) -> Iterator[Note]:
    """Which keys leave every party better off."""
    if keys := _acceptable(game):
        if all(row["gain"] > 0 for name in keys for row in game.rows("sharing", key=name)):
            yield Note("sharing.all_gain", keys=_either(game, keys))
        else:
            yield Note("sharing.none_loses", keys=_either(game, keys))
        surest = _likeliest(game)
        yield Note(
            "sharing.all_at_once", chance=_key(game, surest)["p_all_better"], key=key_name(game, surest)
        )
    else:
        yield Note("sharing.no_key")
        if game.rows("sharing_keys", key=BARGAIN):
            yield Note("sharing.other_shares")


def _either(game: Played, keys: list[str]) -> str:
    *first, last = (key_name(game, name) for name in keys)
    return Note("sharing.either", first=first, last=last) if first else last


def _temptation(game: Played) -> Iterator[Note]:
    """Who gains most by staying out while the others keep to their shares."""
    rows, key = game.rows("sharing", key=_likeliest(game)), key_name(game, _likeliest(game))
    if tempted := most_tempted(game, rows, "gain_by_staying_out"):
        yield Note("sharing.most_tempted", key=key, **tempted)
    else:
        yield Note("sharing.none_tempted", key=key)


def account(game: Played) -> Blocks:
    """The conclusion; what is shared and against what; the shares that all would accept; and each key."""
    if not _has_quota(game):
        yield Note("sharing.no_quota")
        return
    yield paragraph([*_verdict(game), *_temptation(game)])
    yield paragraph([*_quota(game), *_no_agreement(game), *_doubts(game)])
    yield paragraph([*_range(game), *_aversion(game), *_fine_print(game), *_trade(game), *_safety(game)])
    yield from (_table(game), region(game))


def _quota(game: Played) -> Iterator[Note]:
    catch = at_most(_key(game, _likeliest(game))["quota"], game.study.unit)
    if game.game.rule is not None:
        yield Note("sharing.by_rule", catch=catch)
    elif game.game.catch is not None:
        yield Note("sharing.by_catch", catch=catch)
    elif _follows_rule(game):
        yield Note("sharing.by_advised_rule", catch=catch)
    else:
        yield Note("sharing.by_advised_catch", catch=catch)


def _no_agreement(game: Played) -> Iterator[Note]:
    study, stated = game.study, game.game.no_agreement
    if isinstance(stated, dict):
        each = [
            names.for_fleet(study, name, names.strategy(keys, study.unit)) for name, keys in stated.items()
        ]
        yield Note("sharing.apart_stated", choice=listed(each, NAMED))
    elif stated == "today":
        yield Note("sharing.apart_today")
    else:
        yield Note("sharing.apart_equilibrium")


def _doubts(game: Played) -> Iterator[Note]:
    if unbound := [name for name in game.study.fleets_in("managed") if name not in game.players]:
        yield Note("sharing.unbound", fleets=names.fleets(game.study, unbound))
    if game.rows("games", equilibrium_found=False):
        yield Note("games.no_equilibrium")
    if (several := game.about["p_several_equilibria"]) >= SEVERAL:
        yield Note("sharing.several", share=several)
    rows = (
        row for row in game.rows("sharing") if driven(row) and row["share"] >= SLIGHT and row["catch"] > 0
    )
    if erratic := dict.fromkeys(row["player"] for row in rows):
        yield Note("sharing.driven", fleets=names.fleets(game.study, erratic))
    yield from game_words.doubts(game)


def _between(row: Record) -> dict[str, Note]:
    """The ends of a range of shares, rounded inwards so that what is shown is inside it."""
    for digits in (0, 1, 2):
        low, high = (
            ceil(row["lowest"] * 10 ** (digits + 2) - 1e-6),
            floor(row["highest"] * 10 ** (digits + 2) + 1e-6),
        )
        if low < high:
            break
    ends = {"low": low, "high": high}
    return {end: Note("sharing.percent", percent=x / 10**digits) for end, x in ends.items()}


def _aversion(game: Played) -> Iterator[Note]:
    if averse := [name for name, party in game.game.parties.items() if party.risk_aversion]:
        yield Note("sharing.averse", fleets=listed([names.fleet(game.study, name) for name in averse], NAMED))


def _range(game: Played) -> Iterator[Note]:
    rows = game.rows("acceptable_shares")
    if isnan(rows[0]["bargain"]):
        yield Note("sharing.empty")
        if beyond := [row["player"] for row in rows if isnan(row["needs"])]:
            yield Note("sharing.beyond_reach", fleets=names.fleets(game.study, beyond))
        elif (needed := sum(row["needs"] for row in rows)) >= 1.005:
            yield Note("sharing.needs", share=needed)
        return
    if len(rows) == 2:
        fleet = names.fleet(game.study, rows[0]["player"])
        yield Note("sharing.band", fleet=fleet, **_between(rows[0]))
    else:
        each = [
            names.for_fleet(game.study, row["player"], Note("sharing.range", **_between(row))) for row in rows
        ]
        yield Note("sharing.ranges", ranges=listed(each, NAMED))
    each = [
        names.for_fleet(game.study, row["player"], Note("page.share", share=row["bargain"])) for row in rows
    ]
    yield Note("sharing.bargain", shares=listed(each, NAMED))


def _fine_print(game: Played) -> Iterator[Note]:
    """Why a share may not be what it seems: it comes late, or it is not fished."""
    for name, key in game.game.allocation_keys.items():
        if key.phase_in > 1:
            yield Note("sharing.phased", key=key_name(game, name), years=key.phase_in)
    for name in dict.fromkeys([_likeliest(game), BARGAIN]):
        idle = [row for row in game.rows("sharing", key=name) if row["unused"] * row["share"] >= SLIGHT]
        for row in sorted(idle, key=lambda row: row["unused"] * row["share"])[-1:]:
            fleet = names.fleet(game.study, row["player"])
            yield Note("sharing.unused", key=key_name(game, name), share=row["unused"], fleet=fleet)
    left = {
        x: sum(row["unused"] * row["share"] for row in game.rows("sharing", key=x))
        for x in game.game.allocation_keys
    }
    if spared := [name for name, share in left.items() if share >= min(left.values()) + SLIGHT]:
        yield Note("sharing.unused_spares", keys=_either(game, spared))


def _trade(game: Played) -> Iterator[Note]:
    key = _likeliest(game)
    if (added := _key(game, key)["trade_adds"]) > 0:
        yield Note("sharing.trade_adds", sum=game.money(added), span=game.span, key=key_name(game, key))
        before, after = (_key(game, key)[f"p_ever_below_limit{x}"] for x in ("", "_with_trade"))
        if after >= before + RISKIER:
            yield Note("sharing.trade_risks", before=before, after=after)
    else:
        yield Note("sharing.trade_adds_nothing", key=key_name(game, key))
    rejected = [name for name in game.game.allocation_keys if not _key(game, name)["acceptable"]]
    if mended := [name for name in rejected if _key(game, name)["acceptable_with_trade"]]:
        yield Note("sharing.trade_mends", keys=_either(game, mended))


def _safety(game: Played) -> Iterator[Note]:
    safe = {name: _key(game, name)["safe_catch"] for name in game.game.allocation_keys}
    safe = {name: 0.0 if isnan(catch) else catch for name, catch in safe.items()}
    least, most = (end(safe, key=safe.__getitem__) for end in (min, max))
    if isfinite(safe[most]) and safe[most] > (1 + FLAT) * safe[least]:
        low, high = (at_most(safe[name], game.study.unit) for name in (least, most))
        yield Note(
            "sharing.safe_catch", low=low, least=key_name(game, least), high=high, most=key_name(game, most)
        )


def _table(game: Played) -> Block:
    lines, few = [], len(game.players) <= COLUMNS
    for name in (
        x for x in (*game.game.allocation_keys, BARGAIN, NO_AGREEMENT) if game.rows("sharing", key=x)
    ):
        rows, whole, agreed = game.rows("sharing", key=name), _key(game, name), name != NO_AGREEMENT
        line: dict[str, str] = {Note("sharing.key_heading"): key_heading(game, name)}
        for row in rows if few else ():
            line[capital(names.fleet(game.study, row["player"]))] = _cell(row, agreed=agreed)
        if not few:
            worst = min(rows, key=lambda row: row["p_better"])
            fleet = capital(names.fleet(game.study, worst["player"]))
            line[Note("sharing.worst_heading")] = (
                Note("sharing.cell", what=fleet, chance=worst["p_better"]) if agreed else "–"
            )
        line[Note("sharing.accepted_heading")] = yes_or_no(whole["acceptable"]) if agreed else "–"
        line[Note("sharing.stock_heading")] = stock_share(whole["depletion"])
        line[Note("sharing.risk_heading")] = Note(
            "sharing.risks", last=whole["p_below_limit"], ever=whole["p_ever_below_limit"]
        )
        lines.append(line)
    rates = {row["discount_rate"] for row in rows}
    parts = [
        Note("sharing.caption") if few else Note("sharing.short_caption"),
        Note("sharing.own_rates", span=game.span)
        if len(rates) > 1
        else Note("sharing.one_rate", span=game.span, rate=rates.pop()),
        Note("sharing.stock_caption"),
    ]
    return page.table(caption(parts), pd.DataFrame(lines))


def _cell(row: Record, *, agreed: bool) -> str:
    share = "–" if isnan(row["share"]) else Note("page.share", share=row["share"])
    if agreed and not any(row[f"change_{key}"] for key in ("mean", "q2.5", "q97.5")):
        return Note("sharing.unchanged", what=share)
    return Note("sharing.cell", what=share, chance=row["p_better"]) if agreed else share
