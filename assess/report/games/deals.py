"""Which agreement earns most, and what would make it hold, for a commissioner."""

from collections.abc import Iterator
from math import isfinite, isnan

from assess.economics.keys import TOTAL
from assess.notes import Note
from assess.report import names
from assess.report.games import free_riders
from assess.report.games.played import Played
from assess.report.words import likelihood, listed, rounded

HOPEFUL = 0.1  # a threat with less chance than this raises no hope that needs correcting


def _surplus(game: Played) -> float:
    return next((row["surplus"] for row in game.rows("deal", rule="nash")), float("nan"))


def verdict(game: Played) -> Iterator[Note]:
    """Which outcome earns most, and whether the fleets would reach it by themselves."""
    if "best" in game.about and len(game.players) == 1 and game.game.type == "strategies":
        yield Note(
            "deals.best_choice",
            choice=game.words("best"),
            sum=game.money(game.payoffs("best")[-1]),
            span=game.span,
        )
    if "best" not in game.about or isnan(surplus := _surplus(game)):
        return
    if surplus > 0:
        yield from _payments(game, surplus)
    elif game.game.type != "strategies":
        yield Note("deals.nothing_to_share")
    elif _worth_enforcing(game):
        yield Note("deals.cannot_be_bought", fleets=names.fleets(game.study, game.outside), span=game.span)
    else:
        same = game.label("best") == game.label("cooperation")
        code = "deals.no_payment" if same else "deals.no_payment_for_another"
        yield Note(code, choice=game.words("best"), span=game.span)
        yield from _counting(game)
        if same and any(row["fine_per_year"] > 0 for row in game.rows("enforcement")):
            yield Note("deals.needs_watching")


def _counting(game: Played) -> Iterator[Note]:
    if game.outside:
        yield Note("deals.counting", fleets=names.fleets(game.study, game.outside))


def _payments(game: Played, surplus: float) -> Iterator[Note]:
    """What the best outcome adds, who must be paid to accept it, and whether that deal would hold."""
    apart = game.label("fallback") == game.label("noncooperation")
    if game.label("best") == game.label("cooperation"):
        yield Note("deals.cooperation_is_best")
    else:
        yield Note("deals.another_is_best", choice=game.words("best"))
    code = "deals.earns_more" if apart else "deals.earns_more_than_chosen"
    yield Note(code, sum=game.money(surplus), span=game.span)
    yield from _counting(game)
    needs = [
        Note(
            "deals.payment",
            sum=game.money(rounded(row["payment_needed"], up=True)),
            fleet=names.fleet(game.study, row["player"]),
        )
        for row in sorted(game.rows("deal", rule="nash"), key=lambda row: -row["payment_needed"])
        if row["payment_needed"] > 0
    ]
    if needs:
        code = "deals.must_pay_yearly" if game.game.type == "steady-state" else "deals.must_pay"
        yield Note(code, payments=listed(needs, 8))
    for row in game.rows("self_enforcement", agreement="deal", player=TOTAL):
        yield Note("deals.would_hold", likely=likelihood(row["chance_holds"]))
        if row["chance_holds"] >= HOPEFUL and free_riders.breaks_up(game):
            yield Note("deals.if_all_give_up")
        elif (
            row["chance_holds"] < 1 - HOPEFUL
            and free_riders.is_at_issue(game)
            and not free_riders.breaks_up(game)
        ):
            yield Note("deals.cheating_differs")


def _worth_enforcing(game: Played) -> bool:
    """Whether the legal fleets gain by cooperation, though all the players together do not."""
    legal, total = game.gain(quantity="legal_gain"), game.gain()
    return bool(game.outside and legal and total and legal["mean"] > 0 >= total["mean"])


def deal(game: Played) -> Iterator[Note]:
    """What the fleets would choose alone, and how safe a deal is for each of them."""
    if "best" not in game.about:
        yield Note("deals.earlier_release")
        return
    if game.label("fallback") not in (game.label("noncooperation"), game.label("best")):
        yield Note("deals.left_alone", choice=game.words("fallback"))
    if _surplus(game) > 0 or not _worth_enforcing(game):
        yield from verdict(game)
    if _surplus(game) > 0:
        chance = game.rows("deal", rule="nash")[0]["chance_all_better_off"]
        yield Note("deals.all_better_off", likely=likelihood(chance))


def holding(game: Played) -> Iterator[Note]:
    """The discount rates at which the best agreement enforces itself, and the fines that enforce it.

    Nothing is priced for an agreement that loses money, unless the loss falls on unreported catch alone.
    """
    same, paid = game.label("best") == game.label("cooperation"), _surplus(game) > 0
    if "best" not in game.about or len(game.players) < 2:
        return
    if _worth_enforcing(game):
        yield from _fines(game, "enforcement")
    if not (same or paid):
        return
    for row in game.rows("self_enforcement", agreement="deal" if paid else "cooperation", player=TOTAL):
        if game.game.type == "dynamic" and "B_BMSY_end_q50" in game.tables["dynamic_paths"]:
            yield Note("deals.no_last_year")
        yield Note(
            "deals.threat",
            delay=names.years(row["delay"]),
            deters=_deters(row["holds_from_rate"], row["holds_to_rate"]),
            rate=row["discount_rate"],
            likely=likelihood(row["chance_holds"]),
        )
        if game.label("fallback") != game.label("noncooperation"):
            yield Note("deals.empty_threat")
    yield from _fines(game, "enforcement" if same else "deal_enforcement")


def _deters(low: float, high: float) -> Note:
    """The discount rates between which a threat is expected to deter every breach."""
    if isnan(low):
        return Note("deals.never_deters")
    if low == 0 and not isfinite(high):
        return Note("deals.always_deters")
    return Note(
        "deals.deters",
        low=Note("deals.from_rate", percent=100 * low) if low > 0 else "",
        high=Note("deals.up_to_rate", percent=100 * high) if isfinite(high) else "",
    )


def _fines(game: Played, stem: str) -> Iterator[Note]:
    """Fines are rounded up, so that they still deter."""
    fines = []
    for row in (row for row in game.rows(stem) if row["fine_per_year"] > 0):
        yearly, weighed = (game.money(rounded(row[f"fine_per_{key}"], up=True)) for key in ("year", "tonne"))
        code = "deals.fine_by_weight" if isfinite(row["fine_per_tonne"]) else "deals.fine"
        fines.append(
            Note(
                code,
                yearly=yearly,
                fleet=names.fleet(game.study, row["player"]),
                weighed=weighed,
                unit=game.study.unit,
            )
        )
    agreement = Note("deals.cooperation") if stem == "enforcement" else Note("deals.that_deal")
    if not fines:
        yield Note("deals.no_fine", agreement=agreement)
        return
    reach = "" if game.game.type == "strategies" else Note("deals.reach", capacity=game.game.capacity)
    yield Note("deals.fines", agreement=agreement, reach=reach, fines=listed(fines))
