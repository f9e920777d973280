"""Plots of the bridge from the last assessment, and of its forecast."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report.games.panels import legend_below, list_axis, short
from assess.report.render.style import BLUE, GREY, INK, PALE, RED, Plot, panels
from assess.report.update import steps
from assess.report.words import capital
from assess.results.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_VALUES = 24  # in the plot of the forecast


def bridge(results: Results) -> Plot | None:
    """Plot how far each step moved the status and the advice. Returns None if there is none of either."""
    table = results.tables["bridge"]
    titles = {
        "B_BMSY": "B/BMSY",
        "F_FMSY": "F/FMSY",
        "advice": Note("bridge.advice_in", unit=results.study.unit),
    }
    titles = {name: title for name, title in titles.items() if np.isfinite(table[name]).any()}
    if not titles:
        return None
    figure, each = panels(len(titles), 3, 0.9 + 0.3 * len(table), sharey=True)
    for axes, (quantity, title) in zip(each, titles.items(), strict=True):
        _draw_moves(axes, table, quantity)
        axes.set_title(title)
        axes.locator_params(axis="x", nbins=3)
    names = [
        capital(name if outcome != steps.JOINED else Note("bridge.joined_step", step=name))
        for name, outcome in zip(map(steps.short_title, table["step"]), table["outcome"], strict=True)
    ]
    list_axis(each[0], [*names, Note("bridge.new_result")])
    for axes in each[1:]:
        axes.tick_params(axis="y", length=0)
    legend_below(figure, 3)
    return Plot(
        "bridge", Note("bridge.bridge_title"), Note("bridge.bridge_caption", errors=steps.ERRORS), figure
    )


def _draw_moves(axes: "Axes", table: pd.DataFrame, quantity: str) -> None:
    moves = steps.moves(table, quantity)
    for place, move in moves[np.isfinite(moves["after"] - moves["before"])].iterrows():
        colour, label = (
            (BLUE, Note("bridge.beyond_noise")) if move["real"] else (PALE, Note("bridge.within_noise"))
        )
        axes.barh(place, move["after"] - move["before"], 0.6, move["before"], color=colour, label=label)
        if move["passing"]:
            start = move["after"] - move["passing"]
            axes.barh(
                place,
                move["passing"],
                0.3,
                start,
                facecolor="white",
                edgecolor=INK,
                linewidth=0.5,
                hatch="/////",
                label=Note("bridge.passing"),
            )
        axes.errorbar(
            move["after"], place, xerr=np.nan_to_num(move["noise"]), color=INK, linewidth=0.8, capsize=2
        )
    values = table[quantity].where(np.isfinite(table[quantity]))
    axes.vlines(values, table.index, table.index + 1, color=GREY, linewidth=0.6)
    axes.plot(values.iloc[[0, -1]], [0, len(table)], "D", color=INK, markersize=5)
    axes.use_sticky_edges = False
    axes.margins(x=0.1)


def forecast(results: Results) -> Plot | None:
    """Plot each new value of an index against its forecast. Returns None if none could be tested."""
    table = results.tables.get("forecast")
    if table is None or not len(table := table[(table["kind"] == "index") & (table["q50"] > 0)]):
        return None
    table = (
        table.sort_values("outside", ascending=False, kind="stable")
        .head(MOST_VALUES)
        .sort_index()
        .reset_index()
    )
    figure, (axes,) = panels(height=0.6 + 0.26 * len(table))
    ratios = table[["found", "q2.5", "q97.5"]].div(table["q50"], axis=0)
    axes.hlines(table.index, ratios["q2.5"], ratios["q97.5"], color=BLUE, alpha=0.35, linewidth=7)
    axes.axvline(1, color=GREY, linewidth=0.8)
    for outside, marker, colour in ((False, "o", INK), (True, "X", RED)):
        chosen = ratios[table["outside"] == outside]
        axes.plot(chosen["found"], chosen.index, marker, color=colour)
    list_axis(axes, [f"{short(row.series)} {row.year:.0f}" for row in table.itertuples()])
    axes.set(xlim=(0, None), xlabel=Note("bridge.over_forecast"))
    return Plot("forecast", Note("bridge.forecast_title"), Note("bridge.forecast_caption"), figure)
