"""Plots of a model in continuous time."""

import numpy as np

from assess.report.checks.plots import MOST_PANELS
from assess.report.render.style import GREY, INK, Plot, fan, panels, year_axis
from assess.report.stock.plots import label
from assess.results.results import Results


def within_year(results: Results) -> Plot | None:
    """Plot biomass and F at every step, and each catch and effort against its fit."""
    if "within_year" not in results.tables:
        return None
    states, fits = (
        list(results.tables[stem].groupby(key, sort=False))
        for stem, key in (("within_year", "quantity"), ("fishery_fit", "series"))
    )
    figure, each = panels(len(states) + len(fits), columns=1, height=1.7)
    unit = results.study.unit
    titles = {
        "B": f"Biomass ({unit})",
        "F": "F, a year",
        "catch": f"Catch, {unit} a year",
        "effort": "Effort a year",
    }
    for axes, (name, rows) in zip(each, states + fits, strict=True):
        if "observed" in rows:
            middle = rows["time"] + rows["duration"] / 2
            rates = rows[["observed", "q2.5", "q50", "q97.5"]].div(rows["duration"], axis=0)
            axes.vlines(middle, rates["q2.5"], rates["q97.5"], color=GREY, linewidth=1.5)
            axes.plot(middle, rates["observed"], "o", color=INK, markersize=2)
        else:
            fan(axes, rows["time"], rows)
        axes.set(ylabel=titles[name], ylim=(0, None), xlim=each[0].get_xlim())
        year_axis(axes, 8)
    caption = (
        "Biomass and F with their seasons, as medians with 95% bands. Below are the records (dots) as yearly "
        "rates, with the 95% intervals of their fitted values."
    )
    return Plot("within_year", "Through the year", caption, figure)


def one_step_ahead(results: Results) -> Plot | None:
    """Plot each series' one-step-ahead residuals by time, and against normal quantiles."""
    from scipy.special import ndtri

    if (table := results.tables.get("osa_residuals")) is None or table.empty:
        return None
    series = list(table.groupby("series", sort=False))[:MOST_PANELS]
    figure, each = panels(2 * len(series), height=1.8)
    for by_time, by_rank, (name, rows) in zip(each[::2], each[1::2], series, strict=True):
        by_time.vlines(rows["time"], 0, rows["residual"], color=GREY, linewidth=0.8)
        by_time.plot(rows["time"], rows["residual"], "o", color=INK, markersize=2.5)
        by_time.axhline(0, color=INK, linewidth=0.8)
        by_time.set(title=label(name, 40), ylabel="Residual")
        year_axis(by_time)
        normal = ndtri((np.arange(len(rows)) + 0.5) / len(rows))
        by_rank.plot(normal, normal, color=GREY, linewidth=0.8)
        by_rank.plot(normal, np.sort(rows["residual"]), "o", color=INK, markersize=2.5)
        by_rank.set_xlabel("Normal quantile")
    caption = (
        "Each record against what the records before it predicted, in standard deviations. They should show "
        "no pattern on the left, and keep near the line on the right."
    )
    return Plot("one_step_ahead", "One-step-ahead residuals", caption, figure)
