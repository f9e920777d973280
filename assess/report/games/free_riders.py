"""Who gains by staying out of an agreement, and which coalition holds, for a commissioner."""

from collections.abc import Iterator
from math import isnan

from assess.economics.coalitions import NEWCOMER, PRESENT
from assess.notes import Note
from assess.report import names
from assess.report.games.played import Played, Record, stock_share
from assess.report.words import amount, listed
from assess.study.economics import COALITION_PLAYERS

SUPPLIED = 0.95  # of a newcomer's stated catch
EQUALLY = 1e-3  # gains within this share of each other tempt alike


def everyone(game: Played, scenario: str = PRESENT) -> Record | None:
    """The row of coalitions.csv for all the players, which is the last, if the coalitions were solved."""
    return next(reversed(game.rows("coalitions", scenario=scenario)), None)


def is_at_issue(game: Played) -> bool:
    """Whether there are others to hold together when one leaves, and an agreement to leave."""
    row = everyone(game)
    return bool(len(game.players) > 2 and row and not (row["holds"] and isnan(row["share_of_gain"])))


def breaks_up(game: Played) -> bool:
    """Whether no split of its earnings would keep every player in an agreement."""
    row = everyone(game)
    return bool(row and is_at_issue(game) and not row["holds"])


def _members(game: Played, coalition: Record) -> list[Record]:
    return game.rows("coalition_members", scenario=coalition["scenario"], members=coalition["members"])


def _named(game: Played, coalition: Record) -> str:
    fleets = [names.fleet(game.study, row["player"]) for row in _members(game, coalition)]
    return listed(fleets, COALITION_PLAYERS)


def most_tempted(game: Played, rows: list[Record], gain: str) -> dict[str, str]:
    """The values of a sentence on who has the greatest `gain` in these rows, or none if nobody gains."""
    if not (most := max(row[gain] for row in rows)) > 0:
        return {}
    tempted = [row["player"] for row in rows if row[gain] >= most * (1 - EQUALLY)]
    each = Note("sharing.each") if len(tempted) > 1 else ""
    fleets = listed([names.fleet(game.study, name) for name in tempted], COALITION_PLAYERS)
    return {"fleets": fleets, "sum": game.money(most), "each": each, "span": game.span}


def conclusion(game: Played) -> Iterator[Note]:
    """Whether an agreement of all holds, who is most tempted to stay out of it, and by how much."""
    if not (is_at_issue(game) and (row := everyone(game))):
        return
    yield Note("free_riders.holds" if row["holds"] else "free_riders.breaks_up", chance=row["p_holds"])
    if tempted := most_tempted(game, _members(game, row), "leaving_mean"):
        yield Note("free_riders.most_tempted", **tempted)
    if game.outside:
        yield Note("free_riders.counting", fleets=names.fleets(game.study, game.outside))


def details(game: Played) -> Iterator[Note]:
    """The largest coalition that holds if all the players do not, and what a newcomer would change."""
    named = game.label("cooperation"), game.label("noncooperation")
    if (is_at_issue(game) or game.game.newcomer) and (game.label("best"), game.label("fallback")) != named:
        yield Note("free_riders.baselines", best=game.words("best"), fallback=game.words("fallback"))
    if breaks_up(game):
        yield from _largest(game)
    yield from _newcomer(game)
    if is_at_issue(game) or game.game.newcomer:
        if game.rows("coalitions", equilibrium=False):
            yield Note("free_riders.no_equilibrium")
        if game.rows("coalitions", several_equilibria=True):
            yield Note("free_riders.several_equilibria")
    if len(game.players) > COALITION_PLAYERS and game.game.type != "dynamic" and game.game.coalitions is None:
        yield Note("free_riders.too_many", most=COALITION_PLAYERS)


def _largest(game: Played) -> Iterator[Note]:
    largest, whole = game.rows("coalitions", scenario=PRESENT, largest=True), everyone(game)
    if not (largest and whole):
        yield Note("free_riders.none_holds")
    elif not (row := largest[0])["share_of_gain"] > 0:
        yield Note("free_riders.largest_idle", fleets=_named(game, row))
    else:
        yield Note("free_riders.largest", fleets=_named(game, row), share=row["share_of_gain"])
        left, alone, together = map(
            stock_share, (row["depletion"], row["depletion_alone"], whole["depletion"])
        )
        yield Note("free_riders.largest_stock", left=left, alone=alone, together=together)


def _newcomer(game: Played) -> Iterator[Note]:
    keys, joined, now = game.game.newcomer, everyone(game, NEWCOMER), everyone(game)
    if not (keys and joined and now):
        return
    sums = {
        "change": game.money(joined["total"] - now["total"], signed=True),
        "span": game.span,
        "without": game.money(now["total"]),
    }
    if keys.catch:
        yield Note("free_riders.newcomer_takes", catch=keys.catch, unit=game.study.unit, **sums)
        if joined["newcomer_catch"] < SUPPLIED * keys.catch:
            yield Note(
                "free_riders.newcomer_falls_short", catch=amount(joined["newcomer_catch"], game.study.unit)
            )
    else:
        yield Note("free_riders.newcomer_fishes", **sums)
    if isnan(joined["share_of_gain"]):
        yield Note("free_riders.nothing_with_newcomer")
    elif joined["holds"]:
        yield Note("free_riders.still_holds" if now["holds"] else "free_riders.holds_with_newcomer")
    else:
        yield Note("free_riders.breaks_up_with_newcomer" if now["holds"] else "free_riders.still_breaks_up")
        for row in game.rows("coalitions", scenario=NEWCOMER, largest=True):
            if row["share_of_gain"] > 0:
                yield Note("free_riders.largest_with_newcomer", fleets=_named(game, row))
