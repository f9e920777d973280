"""Plots of age-structured models."""

from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from assess.notes import Note
from assess.report import facts
from assess.report.render.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    RED,
    Plot,
    fan,
    label,
    panels,
    year_axis,
)
from assess.report.words import paragraph
from assess.results.results import Results

TABLES = ("thresholds", "size_limits", "msy_by_fleet", "vpa_summary", "residual_correlations", "per_recruit")
MOST_SURVEYS = 6


def figures(results: Results) -> list[Plot]:
    """The plots of an age-structured model, one for each of its tables that can be drawn."""
    drawers: dict[str, Callable[[Results, pd.DataFrame], Plot]] = {
        "stock_recruit": _stock_recruit,
        "yield_curves": _yield_curves,
        "selectivity": _selectivity,
        "vpa_summary": _vpa,
        "catch_fit": _catch_residuals,
        "survey_fit": _survey_residuals,
        "fleet_fishing": _fleet_fishing,
        "per_recruit_curves": _per_recruit,
    }
    plots = [draw(results, results.tables[stem]) for stem, draw in drawers.items() if stem in results.tables]
    for plot in plots:
        for axes in plot.figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if axis.get_view_interval()[1] >= 1e4:
                    axis.set_major_formatter(EngFormatter(sep=""))
    return plots


def _stock_recruit(results: Results, pairs: pd.DataFrame) -> Plot:
    figure, (axes,) = panels(height=3.4)
    curve, single = (part for _, part in results.tables["recruitment_curve"].groupby("quantity", sort=False))
    fan(axes, curve["ssb"], curve, label=Note("plots.curve"))
    for end, name in (("q2.5", Note("plots.single_years")), ("q97.5", None)):
        axes.plot(single["ssb"], single[end], color=BLUE, linestyle=":", linewidth=1, label=name)
    x, y = pairs["ssb_q50"], pairs["recruits_q50"]
    caption = Note("plots.stock_recruit_caption")
    if (pairs["ssb_q97.5"] > pairs["ssb_q2.5"]).any():
        axes.hlines(y, pairs["ssb_q2.5"], pairs["ssb_q97.5"], color=GREY, linewidth=0.6)
        axes.vlines(x, pairs["recruits_q2.5"], pairs["recruits_q97.5"], color=GREY, linewidth=0.6)
        caption = paragraph([caption, Note("plots.crosses_caption")])
    axes.plot(x, y, "o", color=INK, markersize=3.5)
    axes.plot(
        x.iloc[-1], y.iloc[-1], "o", color=RED, label=Note("plots.recruits_of", year=pairs["year"].iloc[-1])
    )
    axes.set(
        xlabel=f"SSB ({results.study.unit})",
        ylabel=Note("plots.recruits"),
        xlim=(0, curve["ssb"].max()),
        ylim=(0, None),
    )
    figure.legend(loc="upper center", ncols=3)
    figure.set_layout_engine("tight", rect=(0, 0, 1, 0.93))
    return Plot("stock_recruit", Note("plots.stock_recruit_title"), caption, figure)


def _yield_curves(results: Results, table: pd.DataFrame) -> Plot:
    figure, (caught, left) = panels(2, height=3.0)
    limits = table.groupby("size_limit", sort=False)
    for at, ((limit, curves), colour, dashes) in enumerate(zip(limits, cycle(COLOURS), cycle(DASHES))):
        for axes, quantity in ((caught, "yield"), (left, "depletion")):
            curve = curves[curves["quantity"] == quantity]
            if at:
                axes.plot(
                    curve["F"],
                    curve["q50"],
                    color=colour,
                    linestyle=dashes,
                    label=Note("plots.size_limit", limit=limit),
                )
            else:
                fan(axes, curve["F"], curve, colour, label=Note("plots.as_now"))
    rates = facts.path(results, "Fbar")
    for axes in (caught, left):
        axes.set(xlabel="F", xlim=(0, table["F"].max()), ylim=(0, None))
        if len(rates):
            axes.axvline(rates["q50"].iloc[-1], color=GREY, linewidth=1, label=Note("plots.current_F"))
    caught.set_title(Note("plots.long_run_yield_in", unit=results.study.unit))
    left.set_title(Note("plots.ssb_share_unfished"))
    left.yaxis.set_major_formatter(PercentFormatter(1))
    left.legend()
    caption = Note("plots.yield_curves_caption")
    return Plot("yield_curves", Note("plots.yield_curves_title"), caption, figure)


def _selectivity(results: Results, table: pd.DataFrame) -> Plot:
    figure, (axes,) = panels(height=2.3)
    for (fleet, curve), colour, dashes in zip(
        table.groupby("fleet", sort=False), cycle(COLOURS), cycle(DASHES)
    ):
        fan(
            axes,
            curve["age"],
            curve,
            colour,
            linestyle=dashes,
            marker="o",
            markersize=3,
            label=label(str(fleet)),
        )
    axes.set(xlabel=Note("plots.age"), ylabel=Note("plots.F_at_age"), ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(15, integer=True))
    if table["fleet"].nunique() > 1:
        axes.legend()
    caption = Note("plots.selectivity_caption")
    return Plot("selectivity", Note("plots.selectivity_title"), caption, figure)


def _vpa(results: Results, table: pd.DataFrame) -> Plot:
    figure, each = panels(3, columns=3, height=2.3)
    titles = {
        "SSB": f"SSB ({results.study.unit})",
        "Fbar": Note("plots.mean_F"),
        "recruits": Note("plots.recruits"),
    }
    for axes, (quantity, title) in zip(each, titles.items(), strict=True):
        path = facts.path(results, quantity)
        path = path[path["year"].isin(table.dropna(subset=quantity)["year"])]
        fan(axes, path["year"], path)
        axes.plot(table["year"], table[quantity], color=INK, linestyle="--", linewidth=1)
        axes.set(title=title, ylim=(0, None))
        year_axis(axes, 3)
    caption = Note("plots.vpa_caption")
    return Plot("vpa", Note("plots.vpa_title"), caption, figure)


def _bubbles(axes: Any, table: pd.DataFrame, years: int) -> None:
    above, area = table["residual"] > 0, np.abs(table["residual"]) * min(40, 1500 / years)
    axes.scatter(table["year"][above], table["age"][above], area[above], color=BLUE, linewidths=0)
    axes.scatter(table["year"][~above], table["age"][~above], area[~above], facecolors="none", edgecolors=RED)
    axes.set(ylabel=Note("plots.age"), ylim=(table["age"].min() - 0.6, table["age"].max() + 0.6))
    axes.yaxis.set_major_locator(MaxNLocator(15, integer=True, min_n_ticks=1))
    year_axis(axes, 8)


def _of_bubbles(what: Note, table: pd.DataFrame) -> Note:
    return Note("plots.bubbles_caption", what=what, largest=table["residual"].abs().max())


def _catch_residuals(results: Results, table: pd.DataFrame) -> Plot:
    figure, (axes,) = panels(height=min(1.2 + 0.25 * table["age"].nunique(), 6))
    _bubbles(axes, table, table["year"].nunique())
    return Plot(
        "catch_residuals",
        Note("plots.catch_residuals_title"),
        _of_bubbles(Note("plots.a_catch"), table),
        figure,
    )


def _survey_residuals(results: Results, table: pd.DataFrame) -> Plot:
    surveys = list(table.groupby("survey", sort=False))
    height = min(0.9 + 0.2 * table.groupby("survey")["age"].nunique().max(), 3)
    figure, each = panels(len(surveys[:MOST_SURVEYS]), columns=1, height=height, sharex=True)
    for axes, (name, survey) in zip(each, surveys, strict=False):
        _bubbles(axes, survey, table["year"].nunique())
        axes.set_title(label(str(name)))
        axes.label_outer()
    caption = _of_bubbles(Note("plots.a_value"), table)
    if len(surveys) > MOST_SURVEYS:
        caption = paragraph([caption, Note("plots.more_surveys")])
    return Plot("survey_residuals", Note("plots.survey_residuals_title"), caption, figure)


def _fleet_fishing(results: Results, table: pd.DataFrame) -> Plot:
    figure, (fished, caught) = panels(2, height=2.6)
    for (fleet, by_year), colour in zip(table.groupby("fleet", sort=False), cycle(COLOURS)):
        by_year = (
            by_year.set_index("year")
            .reindex(range(by_year["year"].min(), by_year["year"].max() + 1))
            .reset_index()
        )
        fan(fished, by_year["year"], by_year.rename(columns=lambda x: x.removeprefix("Fbar_")), colour)
        caught.plot(by_year["year"], by_year["landings"], color=colour, label=label(str(fleet)))
        if by_year["discards"].any():
            caught.plot(by_year["year"], by_year["discards"], color=colour, linestyle=":")
    for axes, title in (
        (fished, Note("plots.part_of_mean_F")),
        (caught, Note("plots.landings_in", unit=results.study.unit)),
    ):
        axes.set(title=title, ylim=(0, None))
        year_axis(axes, 4)
    caught.legend(fontsize=8)
    caption = Note("plots.fleet_fishing_caption")
    if table["discards"].any():
        caption = paragraph([caption, Note("plots.discards_caption")])
    return Plot("fleet_fishing", Note("plots.fleet_fishing_title"), caption, figure)


def _per_recruit(results: Results, table: pd.DataFrame) -> Plot:
    measures = table.groupby("quantity", sort=False)
    figure, each = panels(len(measures), height=3.0)
    colours = dict(zip(table["fleet"].unique(), cycle(COLOURS))) | {"total": INK}
    changes = table["case"].nunique() > 1
    for axes, (measure, curves) in zip(each, measures, strict=True):
        for (fleet, case), curve in curves.groupby(["fleet", "case"], sort=False):
            if changes and case == "before":
                axes.plot(curve["effort"], curve["q50"], color=colours[fleet], linestyle="--", linewidth=1)
            else:
                fan(axes, curve["effort"], curve, colours[fleet], label=label(str(fleet)))
        axes.axvline(1, color=GREY, linewidth=1)
        title = (
            Note("plots.revenue_per_recruit", currency=results.study.economics.currency)
            if measure == "revenue"
            else Note("plots.yield_per_recruit")
        )
        axes.set(title=title, xlabel=Note("plots.effort_multiple_today"))
        axes.set(xlim=(0, curves["effort"].max()), ylim=(0, None))
    figure.legend(*each[0].get_legend_handles_labels(), loc="upper center", ncols=4)
    figure.set_layout_engine("tight", rect=(0, 0, 1, 0.92))
    caption = Note("plots.per_recruit_caption")
    if changes:
        caption = Note("plots.per_recruit_change_caption")
    return Plot("per_recruit", Note("plots.per_recruit_title"), caption, figure)
