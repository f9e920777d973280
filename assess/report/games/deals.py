"""Which agreement earns most, and what would make it hold, for a commissioner."""

from collections.abc import Iterator
from math import isfinite, isnan

from assess.economics.keys import TOTAL
from assess.report import names
from assess.report.games.played import Played
from assess.report.words import as_given, likelihood, rounded

EARLIER = (
    "These results come from an earlier release, whose fines and deals could be wrong. Run the study again "
    "to see them."
)


def _surplus(game: Played) -> float:
    return next((row["surplus"] for row in game.rows("deal", rule="nash")), float("nan"))


def verdict(game: Played) -> Iterator[str]:
    """The key message on which outcome earns most, and whether the fleets would reach it by themselves."""
    if "best" in game.about and len(game.players) == 1 and game.game.type == "strategies":
        most = game.money(game.payoffs("best")[-1])
        yield f"Of the choices that were tried, {game.words('best')} earns most: {most} {game.span}."
    if "best" not in game.about or isnan(surplus := _surplus(game)):
        return
    if surplus <= 0 and game.game.type != "strategies":
        yield "Cooperation adds nothing to the total, so there is no deal to make."
        return
    same = game.label("best") == game.label("cooperation")
    counting = f", counting {names.fleets(game.study, game.outside)}," if game.outside else ""
    if surplus <= 0 and _worth_enforcing(game):
        yield (
            f"Payments cannot buy cooperation, since {names.fleets(game.study, game.outside)} would lose "
            f"more by it {game.span} than the others gain. It has to be enforced."
        )
        yield from _fines(game, "enforcement", weights=False)
        return
    if surplus <= 0:
        yield (
            f"No payment between the fleets is needed. Acting alone and looking as far ahead, they would "
            f"choose {'to cooperate' if same else game.words('best')}, which earns most in total{counting} "
            f"{game.span}."
        )
        if same and any(row["fine_per_year"] > 0 for row in game.rows("enforcement")):
            yield "A fleet could still gain by breaking it for a time, so it needs watching."
        return
    alone = "acting alone" if game.label("fallback") == game.label("noncooperation") else "their own choice"
    earns = f"earns {game.money(surplus)} more {game.span} than {alone}{counting.rstrip(',')}"
    yield (
        f"Cooperation {earns}."
        if same
        else f"The greatest total comes not from that, but from {game.words('best')}. This {earns}."
    )
    needs = [
        f"{game.money(rounded(row['payment_needed'], up=True))} to {names.fleet(game.study, row['player'])}"
        for row in game.rows("deal", rule="nash")
        if row["payment_needed"] > 0
    ]
    when = "a year" if game.game.type == "steady-state" else "in all"
    if needs:
        yield f"To suit everyone, a deal must pay at least {names.listed(needs)} {when}."
    for row in game.rows("self_enforcement", agreement="deal", player=TOTAL):
        yield (
            f"If the gain is shared equally, it is {likelihood(row['chance_holds'])} that the threat of a "
            "return to non-cooperation would make the deal hold."
        )


def _worth_enforcing(game: Played) -> bool:
    """Whether the legal fleets gain by cooperation, though all the players together do not."""
    legal, total = game.gain(quantity="legal_gain"), game.gain()
    return bool(game.outside and legal and total and legal["mean"] > 0 >= total["mean"])


def deal(game: Played) -> Iterator[str]:
    """What the fleets would choose alone, and how safe a deal is for each of them."""
    if "best" not in game.about:
        yield EARLIER
        return
    if game.label("fallback") not in (game.label("noncooperation"), game.label("best")):
        yield f"Left to themselves, the fleets would choose {game.words('fallback')}."
    if _surplus(game) > 0 or not _worth_enforcing(game):
        yield from verdict(game)
    if _surplus(game) > 0:
        chance = game.rows("deal", rule="nash")[0]["chance_all_better_off"]
        yield f"With equal shares of the gain, it is {likelihood(chance)} that all are better off."


def holding(game: Played) -> Iterator[str]:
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
        low, high = row["holds_from_rate"], row["holds_to_rate"]
        rates = ", whatever the discount rate"
        if not isnan(low) and (low > 0 or isfinite(high)):
            ends = [f" from {100 * low:g}%" * bool(low > 0), f" up to {100 * high:g}%" * isfinite(high)]
            rates = f" at discount rates{''.join(ends)} a year"
        delay = "a year" if row["delay"] == 1 else f"{row['delay']} years"
        if game.game.type == "dynamic" and "B_BMSY_end_q50" in game.tables["dynamic_paths"]:
            yield "Only an agreement with no last year can hold by itself, so take one on steady efforts."
        expected = "not expected" if isnan(low) else "expected"
        yield (
            f"If a breach is answered after {delay} by a lasting return to non-cooperation, that is "
            f"{expected} to deter everyone{rates}; at {as_given(row['discount_rate'])} it is "
            f"{likelihood(row['chance_holds'])} to do so."
        )
        if game.label("fallback") != game.label("noncooperation"):
            yield "That threat may not be believed, since the fleets would not choose non-cooperation."
    yield from _fines(game, "enforcement" if same else "deal_enforcement")


def _fines(game: Played, stem: str, *, weights: bool = True) -> Iterator[str]:
    """Fines are rounded up, so that they still deter. `weights` adds each one for a unit of catch."""
    fines = []
    for row in (row for row in game.rows(stem) if row["fine_per_year"] > 0):
        yearly, weighed = (game.money(rounded(row[f"fine_per_{key}"], up=True)) for key in ("year", "tonne"))
        weighed = f" (or {weighed} for each {game.study.unit} that is landed in breach)"
        weighed *= weights and isfinite(row["fine_per_tonne"])
        fines.append(f"{yearly} a year for {names.fleet(game.study, row['player'])}{weighed}")
    what, reach = "cooperation" if stem == "enforcement" else "that deal", ""
    if game.game.type != "strategies":
        reach = f" at up to {game.game.capacity:g} times the sustainable fishing rate,"
    if not fines:
        yield f"Nobody expects to gain by breaking {what} in any year, so it needs no fine."
        return
    yield (
        f"To deter any breach of {what},{reach} even in a single year, the fine times the chance of being "
        f"caught must reach {names.listed(fines)}."
    )
