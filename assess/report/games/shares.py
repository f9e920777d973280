"""How the catch is best divided between fleets, for a commissioner."""

from collections.abc import Iterator

import pandas as pd

from assess.notes import Note
from assess.report import names
from assess.report.games.played import Played, has_costs, played
from assess.report.words import amount
from assess.results.results import Results

FLAT = 0.01  # of the greatest value: a smaller difference decides nothing
NEAR = 0.1  # shares that differ by less are the same advice


def _curve(results: Results) -> tuple[Played, pd.DataFrame] | None:
    """The first game's total value against one fleet's share, if two fleets share and it matters how.

    Revenue alone would only say that the fleet with the higher price should have it all.
    """
    for game in played(results)[:1]:
        curve = pd.DataFrame(game.rows("allocation"))
        single = len(curve) and curve["player"].nunique() == 1
        if (
            single
            and has_costs(game.study, game.players)
            and curve["mean"].max() - curve["mean"].min() > FLAT * curve["mean"].abs().max()
        ):
            return game, curve
    return None


def is_trade_off(results: Results) -> bool:
    """Whether some split between the fleets earns clearly more than giving all to either."""
    if not (sharing := _curve(results)):
        return False
    values = sharing[1]["mean"]
    return bool(values.max() - values.iloc[[0, -1]].max() > FLAT * values.abs().max())


def sentences(results: Results) -> Iterator[Note]:
    """The best share of the catch, how much that rests on the version used, and the gears' effect on MSY."""
    study = results.study
    if sharing := _curve(results):
        game, curve = sharing
        best = curve.loc[curve["mean"].idxmax()]
        yield Note(
            "games.best_share",
            measure=game.measure,
            sum=game.money(best["mean"]),
            span=game.span,
            fleet=names.fleet(study, best["player"]),
            share=_roughly(best["share"]),
        )
        for name, other in results.alternatives.items():
            if other.record["converged"] and (theirs := _curve(other)):
                top = theirs[1].loc[theirs[1]["mean"].idxmax()]
                if top["player"] == best["player"] and abs(top["share"] - best["share"]) > NEAR:
                    yield Note(
                        "games.share_in_version", version=names.version(study, name), share=top["share"]
                    )
                    break
    alone = results.tables.get("msy_by_fleet")
    if alone is not None and alone["q50"].max() > (1 + FLAT) * alone["q50"].min():
        ends = (alone.loc[at] for at in (alone["q50"].idxmin(), alone["q50"].idxmax()))
        low, high = (
            Note(
                "games.MSY_alone",
                catch=amount(end["q50"], study.unit, 3),
                fleet=names.fleet(study, end["fleet"]),
            )
            for end in ends
        )
        yield Note("games.MSY_by_fleet", low=low, high=high)


def _roughly(share: float) -> Note:
    if not 0.05 <= share <= 0.95:
        return Note("games.no_share") if share < 0.5 else Note("games.whole_share")
    return Note("games.rough_share", share=round(share, 1))
