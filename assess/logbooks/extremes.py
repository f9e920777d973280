"""Records whose figures are so far from the rest that they may be codes, or slips of unit."""

from math import log

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.logbooks.units import undoing
from assess.notes import Note
from assess.study.logbooks import Logbook

SPREADS = 5  # times the distance from the median to the outer tenth; for a normal, over six SDs
MOVES = log(1.1)  # a year's index, past which suspect records must be settled
OUTLYING, NOTABLE = 3, log(1.15)  # the same two, for records that only earn a caveat
FEWEST = 20


def _beyond(values: pd.Series, spreads: float, least: float, least_below: float | None = None) -> pd.Series:
    """1 for a value far above the median, -1 for one far below it, and otherwise 0."""
    low, middle, high = values.quantile([0.1, 0.5, 0.9])
    above = values > middle + max(spreads * min(high - middle, 3 * (middle - low) + 0.1), least)
    return above * 1 - (values < middle - max(spreads * (middle - low), least_below or least))


class Extremes:
    """Judges each record that caught anything against the others of its year and its factors' levels."""

    def __init__(self, records: pd.DataFrame, terms: pd.DataFrame) -> None:
        caught = records[records["catch"] > 0]
        self.records, self.logs = caught, np.log(caught[["catch", "effort"]])
        away = self.logs["catch"] - self.logs["effort"]
        # Against the whole logbook too, since half of one year's records may be at fault.
        self.away_from_all = away - away.median()
        away -= away.groupby(caught["year"]).transform("median")
        for term in terms.select_dtypes("category"):
            levels = terms[term].cat.codes[caught.index].to_numpy(int)
            counts, clipped = np.bincount(levels), away.clip(-2, 2)
            away -= (np.bincount(levels, clipped) / (counts + 5))[levels]
        self.away = away

    def suspects(self) -> dict[str, pd.Series]:
        """For "catch" and "effort", 1 or -1 for each record in which that is implausibly large or small."""
        if len(self.away) < FEWEST:
            return {}
        effort = _beyond(self.logs["effort"], 3, log(8))
        effort *= -effort * self.away_from_all > log(5)
        # Small catches have a long tail of their own.
        catch = _beyond(self.away, SPREADS, log(15), log(200))
        alone = (catch < 0) & ((catch < 0).groupby(self.records["year"]).transform("sum") < 2)
        return {"effort": effort, "catch": catch * ((effort == 0) & ~(alone & (self.away > -log(700))))}

    def moves(self, chosen: pd.Series) -> pd.Series:
        """How far these records move the mean log rate of each year in which they are not alone."""
        rate, year = self.logs["catch"] - self.logs["effort"], self.records["year"]
        return (rate.groupby(year).mean() - rate[~chosen].groupby(year[~chosen]).mean()).abs().dropna()

    def refuse_suspects(self, logbook: str, keys: Logbook) -> None:
        """Raise InputError if suspect records move the index of any year."""
        for role, sides in self.suspects().items():
            for side in (1, -1):
                if not (chosen := sides == side).any() or not (moves := self.moves(chosen)).max() > MOVES:
                    continue
                logs = self.logs[role]
                nearest, others = (side * logs[chosen]).min(), side * logs[~chosen]
                edge = nearest + np.nan_to_num(
                    others[others < nearest].quantile(0.999, interpolation="lower"), nan=nearest
                )
                raise InputError(
                    Note(
                        "logbook.extremes",
                        key=f"logbooks.{logbook}.extremes",
                        logbook=logbook,
                        column=getattr(keys, role),
                        count=chosen.sum(),
                        value=self.records[role][chosen].iloc[0],
                        row=self.records["row"][chosen].iloc[0],
                        year=int(moves.idxmax()),
                        ratio=np.exp(moves.max()),
                        side="above" if side > 0 else "below",
                        edge=np.exp(side * edge / 2),
                        times=undoing(logs[chosen].median() - logs[~chosen].median(), role),
                    )
                )

    def caveats(self, logbook: str) -> list[Note]:
        """For records that stand out and were kept, if they are suspect or move a year's index."""
        if len(self.away) < FEWEST:
            return []
        outlying = _beyond(self.away, OUTLYING, log(5), log(8)) != 0
        moves, year = self.moves(outlying), self.records["year"]
        error = self.away[~outlying].std() / np.sqrt(year.value_counts())
        moved = moves.index[moves > np.maximum(NOTABLE, 2 * error[moves.index])]
        chosen = (outlying & year.isin(moved)) | (self.suspects()["catch"] > 0)
        if not chosen.any():
            return []
        moves = self.moves(chosen)
        return [
            Note(
                "logbook.outliers",
                logbook=logbook,
                count=chosen.sum(),
                rows=self.records["row"][chosen][:8],
                year=int(moves.idxmax()),
                change=np.expm1(moves.max()),
            )
        ]
