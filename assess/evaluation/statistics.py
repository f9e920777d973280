"""How a procedure did, with the Monte Carlo error of each figure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.evaluation.loop import Paths
from assess.projection.outcome import ROUNDING
from assess.stock.operating import Array
from assess.study.evaluation import Evaluation
from assess.study.projection import Projection
from assess.study.statistics import STATISTICS
from assess.summaries import driven, interval


@dataclass(frozen=True)
class Figure:
    """A statistic's value, and its standard error from the number of replicates.

    It is `driven` by a few replicates if it is an amount that lies outside the 95% interval of theirs.
    """

    value: float
    mc_error: float
    driven: bool = False


@dataclass(frozen=True)
class Judge:
    """Works out statistics. The stock is under the limit when its `measure` is under `limit`.

    With no `period`, they leave out the `lag` years that come before the first TAC.
    """

    limit: float
    measure: str = "depletion"
    period: list[int] | None = None
    lag: int = 0

    @classmethod
    def of(cls, settings: Evaluation, projection: Projection) -> "Judge":
        """With the limit and period that these sections give."""
        measure = "depletion" if settings.limit_of == "unfished" else "B_BMSY"
        first = settings.first_tac(len(projection.interim_catch))
        return cls(settings.limit or projection.limit, measure, settings.period, first)

    def span(self, paths: Paths, name: str, years: list[int] | None = None) -> tuple[int, int]:
        """The first and last years of a statistic. A present value counts from today, as elsewhere."""
        first, last = years or self.period or paths.years[[self.lag * (name != "npv"), -1]]
        return int(first), int(last)

    def __call__(self, paths: Paths, name: str, years: list[int] | None = None) -> Figure:
        """One statistic, over these years or else the period. It is NaN if no replicate has a value."""
        first, last = self.span(paths, name, years)
        rows = slice(first - paths.years[0], last - paths.years[0] + 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            each = self._each_replicate({key: x[rows] for key, x in paths.values.items()})[name]()
        each = each[np.isfinite(each)].astype(float)
        if len(each) < 2:
            return Figure(np.nan, np.nan)
        few = not STATISTICS[name].share and bool(driven(interval(each)))
        return Figure(float(each.mean()), float(each.std(ddof=1) / np.sqrt(len(each))), few)

    def _each_replicate(self, x: dict[str, Array]) -> dict[str, Callable[[], Any]]:
        """Every statistic is a mean over replicates. Risk 3 is that of the year in which it is highest."""
        under, catch = x[self.measure] < self.limit, x["catch"]

        def mean(values: Any) -> Array:
            return values.sum(axis=0) / len(values)

        def stocked() -> Any:
            return x["B_BMSY"] >= 1 - ROUNDING

        def restrained() -> Any:
            return x["F_FMSY"] <= 1 + ROUNDING

        def change(base: slice) -> Array:
            """Leaving out the years that a closure would make infinite."""
            counted, moved = x["closed"][base] == 0, np.abs(np.diff(catch, axis=0))
            return np.where(counted, moved / catch[base], 0.0).sum(axis=0) / counted.sum(axis=0)

        def overall() -> Array:
            landed = np.where(x["closed"], 0.0, catch)
            moved, later = np.abs(np.diff(landed, axis=0)).sum(axis=0), landed[1:].sum(axis=0)
            # A fishery that shuts at once has changed by all of its catch, and no more.
            return np.where(
                moved > 0, moved / np.maximum(later, moved / 2), 0.0 if len(catch) > 1 else np.nan
            )

        return {
            "risk_1": lambda: mean(under),
            "risk_2": lambda: under.any(axis=0),
            "risk_3": lambda: under[under.mean(axis=1).argmax()],
            "p_green": lambda: mean(stocked() & restrained()),
            "p_not_overfished": lambda: mean(stocked()),
            "p_no_overfishing": lambda: mean(restrained()),
            "mean_catch": lambda: mean(catch),
            "early_catch": lambda: mean(catch[:10]),
            "late_catch": lambda: mean(catch[-10:]),
            "aav": overall,
            "aav_later": lambda: change(np.s_[1:]),
            "aav_earlier": lambda: change(np.s_[:-1]),
            "p_steady_catch": lambda: change(np.s_[1:]) < 0.2,
            "p_closure": lambda: mean(x["closed"]),
            "p_shortfall": lambda: mean(x["shortfall"]),
            "lowest_depletion": lambda: x["depletion"].min(axis=0),
            "final_depletion": lambda: x["depletion"][-1],
            "unreported_catch": lambda: mean(x["unreported"]),
            "npv": lambda: x["profit"].sum(axis=0),
            "fit_failures": lambda: x["failed"].sum(axis=0) / x["decided"].sum(axis=0),
            "no_new_index": lambda: x["stale"].sum(axis=0) / x["decided"].sum(axis=0),
        }
