"""How the catch is best divided between fleets, for a commissioner."""

from collections.abc import Iterator

import pandas as pd

from assess.report import names
from assess.report.games.played import Played, played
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
            and game.measure == "profit"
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


def sentences(results: Results) -> Iterator[str]:
    """The best share of the catch, how much that rests on the version used, and the gears' effect on MSY."""
    study = results.study
    if sharing := _curve(results):
        game, curve = sharing
        best = curve.loc[curve["mean"].idxmax()]
        yield (
            f"Total {game.measure} is greatest, at {game.money(best['mean'])} {game.span}, when "
            f"{names.fleet(study, best['player'])} {_taking(best['share'])}."
        )
        for name, other in results.alternatives.items():
            if other.record["converged"] and (theirs := _curve(other)):
                top = theirs[1].loc[theirs[1]["mean"].idxmax()]
                if top["player"] == best["player"] and abs(top["share"] - best["share"]) > NEAR:
                    yield f"In the version {names.version(study, name)}, that share is {top['share']:.0%}."
                    break
    alone = results.tables.get("msy_by_fleet")
    if alone is not None and alone["q50"].max() > (1 + FLAT) * alone["q50"].min():
        ends = (alone.loc[at] for at in (alone["q50"].idxmin(), alone["q50"].idxmax()))
        low, high = (
            f"{amount(r['q50'], study.unit, 3)} a year for {names.fleet(study, r['fleet'])}" for r in ends
        )
        yield f"The largest sustainable catch depends on who takes it: {low} alone, and {high} alone."


def _taking(share: float) -> str:
    if not 0.05 <= share <= 0.95:
        return f"can take {'none' if share < 0.5 else 'all'} of the catch"
    return f"can take about {round(share, 1):.0%} of the catch"
