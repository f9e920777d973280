"""The brief's panels, one for each policy. They are plain SVG, since a study may have hundreds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from assess.notes import Note
from assess.report import facts
from assess.report.advice import options
from assess.report.stock import plots as stock_plots
from assess.results.language import with_units_translated
from assess.results.results import Results

LEFT, RIGHT, TOP, BOTTOM = 56, 464, 12, 196  # of the plotting area, in a picture 480 by 240


@dataclass(frozen=True)
class Explorer:
    """The brief's panels for the policies, in the coordinates of an SVG picture.

    Every panel has the same axes, so that moving between them shows the difference.
    """

    years: list[tuple[float, str]]  # ticks: a place and a label
    levels: list[tuple[float, str]]
    target: float
    past: dict[str, str]
    panels: list[dict[str, object]]


def explorer(results: Results) -> Explorer | None:
    """Lay out biomass over its target, so far and under each policy. Returns None with no projections."""
    from matplotlib.ticker import MaxNLocator

    if "decision" not in results.tables:
        return None
    results = with_units_translated(results)
    decision, (past, ratio) = (
        stock_plots.first_scenario(results.tables["decision"]),
        facts.against_target(results),
    )
    futures = [stock_plots.future(results, policy, ratio) for _, policy in decision.iterrows()]
    everything = pd.concat([table for table in (past, *futures) if len(table)])
    first, last = everything["year"].min(), everything["year"].max()
    top = 1.05 * max(1.2, everything["q97.5"][np.isfinite(everything["q97.5"])].max())

    def across(years: ArrayLike) -> np.ndarray:
        return np.interp(np.asarray(years, float), [first, last], [LEFT, RIGHT]).round(1)

    def up(values: ArrayLike) -> np.ndarray:
        return np.interp(np.asarray(values, float), [0, top], [BOTTOM, TOP]).round(1)

    def shapes(table: pd.DataFrame) -> dict[str, str]:
        x = across(table["year"])
        points = {
            key: [f"{a},{b}" for a, b in zip(x, up(table[key]), strict=True)]
            for key in ("q2.5", "q50", "q97.5")
        }
        return {"line": " ".join(points["q50"]), "band": " ".join(points["q2.5"] + points["q97.5"][::-1])}

    years = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]).tick_values(first, last)
    levels = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, top)
    words = options.cells(results, options.of_policies(results, decision)).to_dict("records")
    return Explorer(
        [(x, f"{year:.0f}") for x, year in zip(across(years), years, strict=True) if first <= year <= last],
        [
            (y, Note("page.share", share=level))
            for y, level in zip(up(levels), levels, strict=True)
            if level <= top
        ],
        float(up(np.ones(1))[0]),
        shapes(past),
        [
            {"name": row.pop(Note("options.option")), "facts": row} | shapes(table)
            for row, table in zip(words, futures, strict=True)
        ],
    )
