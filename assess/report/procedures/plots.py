"""Plots of an evaluation of management procedures."""

from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from assess.evaluation.analysis import DRIVEN, risk_bounds
from assess.evaluation.analysis import label as labelled
from assess.notes import Note
from assess.report import facts, names
from assess.report.games.panels import scaled_money
from assess.report.render.style import BLUE, COLOURS, GREY, INK, RED, Plot, fan, label, panels, year_axis
from assess.report.words import capital, paragraph
from assess.results.results import Results
from assess.stock.operating import DEFAULT_FLEETS
from assess.study.evaluation import REFERENCE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST = 8  # procedures in a plot that gives each a row or a colour
MARKERS = "osD^vP*X"


def _titles(results: Results) -> dict[str, str]:
    settings = results.study.evaluation
    assert settings is not None
    return {
        labelled(name, settings): names.procedure(label(keys.title or names.spaced(name), 34), keys.type)
        for name, keys in settings.procedures.items()
    }


def _shown(results: Results) -> list[str]:
    """The shortlisted procedures come first, if there are too many to draw."""
    table = results.tables["procedures"]
    return list(
        table.sort_values("shortlisted", ascending=False, kind="stable").head(MOST).sort_index()["procedure"]
    )


def _look(at: int) -> dict[str, Any]:
    return {"color": COLOURS[at % len(COLOURS)], "marker": MARKERS[(at + at // len(COLOURS)) % len(MARKERS)]}


def _legend(figure: "Figure", axes: "Axes", count: int) -> None:
    """Under the panels, where it hides nothing."""
    height = 0.2 * -(-count // 3) + 0.1
    figure.set_figheight(figure.get_figheight() + height)
    figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncols=3, fontsize=8, columnspacing=1)
    figure.set_layout_engine("tight", rect=(0, height / figure.get_figheight(), 1, 1))


def trade_off(results: Results) -> Plot:
    """Mean catch against risk, and against the catch's variability."""
    table, settings = results.tables["performance"], results.study.evaluation
    assert settings is not None
    table = table[table["scenario"] == REFERENCE].set_index(["procedure", "statistic"])
    figure, both = panels(2, height=2.2, sharey=True)
    across = {"risk_3": Note("plots.worst_risk"), "aav": Note("plots.yearly_change_catch")}
    titles = _titles(results)
    for axes, (statistic, meaning) in zip(both, across.items(), strict=True):
        for at, row in enumerate(results.tables["procedures"].itertuples()):
            x, y = (table.reindex([(row.procedure, name)]).iloc[0] for name in (statistic, "mean_catch"))
            hollow: dict[str, Any] = {} if row.shortlisted else {"markerfacecolor": "white"}
            axes.errorbar(
                x["value"],
                y["value"],
                2 * y["mc_error"],
                2 * x["mc_error"],
                color=_look(at)["color"],
                linewidth=0.8,
            )
            axes.plot(
                x["value"],
                y["value"],
                linestyle="",
                label=titles[row.procedure],
                clip_on=False,
                **_look(at),
                **hollow,
            )
        if (objective := settings.objectives.get(statistic)) and not objective.years:
            axes.axvline(objective.bound, color=GREY, linestyle="--", linewidth=1)
        axes.set(xlabel=meaning, xlim=(0, None))
        axes.locator_params(axis="x", nbins=4)
        axes.xaxis.set_major_formatter(lambda x, _: f"{100 * x:.3g}%")
    both[0].set(
        ylabel=Note("plots.mean_catch_in", unit=results.study.unit),
        ylim=(0, 1.15 * table.xs("mean_catch", level=1)["value"].max() or 1),
    )
    _legend(figure, both[0], len(titles))
    filled = Note("plots.shortlisted") if settings.objectives else Note("plots.undominated")
    caption = Note("plots.trade_off_caption", filled=filled)
    plotted = table[table.index.isin(["mean_catch", *across], level="statistic")]
    if DRIVEN in plotted and plotted[DRIVEN].eq(True).any():
        caption = paragraph([caption, Note("plots.driven_caption")])
    return Plot("trade_off", Note("plots.trade_off_title"), caption, figure)


def _rows(results: Results) -> tuple["Figure", list[tuple[str, "Axes", "Axes"]]]:
    """A row for each procedure, with the stock on the left and the catch on the right."""
    shown, titles = _shown(results), _titles(results)
    figure, each = panels(2 * len(shown), height=1.25, sharex=True, sharey="col")
    rows = list(zip(shown, each[::2], each[1::2], strict=True))
    past, recorded = facts.path(results, "B_BMSY").tail(16), facts.recorded_catch(results).tail(15)
    for name, left, right in rows:
        left.set_title(titles[name], fontsize=9)
        left.plot(past["year"], past["q50"], color=INK, linewidth=1)
        right.plot(recorded.index, recorded["reported"], color=INK, linewidth=1)
        left.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
        left.set_ylabel("B/BMSY", fontsize=9)
        right.set_ylabel(Note("plots.catch_with_unit", unit=results.study.unit), fontsize=9)
    for axes in each[-2:]:
        year_axis(axes)
    return figure, rows


def paths(results: Results) -> Plot:
    """The stock and the catch under each procedure, in the reference set."""
    table = results.tables["evaluation_paths"]
    figure, rows = _rows(results)
    for name, *both in rows:
        for axes, quantity in zip(both, ("B_BMSY", "catch"), strict=True):
            band = table[
                (table["procedure"] == name)
                & (table["scenario"] == REFERENCE)
                & (table["quantity"] == quantity)
            ]
            fan(axes, band["year"], band)
    for axes in rows[0][1:]:
        axes.set_ylim(bottom=0)
    return Plot(
        "procedure_paths",
        Note("plots.procedure_paths_title"),
        Note("plots.procedure_paths_caption"),
        figure,
    )


def replicates(results: Results) -> Plot:
    """The same few futures under each procedure."""
    table = results.tables["evaluation_replicates"]
    figure, rows = _rows(results)
    for name, left, right in rows:
        for colour, (_, replicate) in zip(
            COLOURS, table[table["procedure"] == name].groupby("replicate"), strict=False
        ):
            left.plot(replicate["year"], replicate["B_BMSY"], color=colour, linewidth=0.8)
            right.plot(replicate["year"], replicate["catch"], color=colour, linewidth=0.8)
    for axes in rows[0][1:]:
        axes.set_ylim(bottom=0)
    caption = Note("plots.procedure_replicates_caption")
    return Plot("procedure_replicates", Note("plots.procedure_replicates_title"), caption, figure)


def robustness(results: Results) -> Plot | None:
    """Risk and catch in each scenario."""
    table, shown, titles = results.tables["performance"], _shown(results), _titles(results)
    scenarios = list(dict.fromkeys(table["scenario"]))
    if len(scenarios) < 2:
        return None
    figure, both = panels(2, height=0.42 * len(scenarios) + 0.5, sharey=True)
    across = {
        "risk_3": Note("procedures.heading_risk_3"),
        "mean_catch": Note("plots.mean_catch_in", unit=results.study.unit),
    }
    for axes, (statistic, meaning) in zip(both, across.items(), strict=True):
        for at, name in enumerate(shown):
            by_scenario = table[(table["procedure"] == name) & (table["statistic"] == statistic)]
            heights = by_scenario["scenario"].map(scenarios.index) + 0.6 * (at + 0.5) / len(shown) - 0.3
            axes.plot(
                by_scenario["value"],
                heights,
                linestyle="",
                markersize=4,
                label=titles[name],
                clip_on=False,
                **_look(at),
            )
        axes.set(xlabel=meaning, xlim=(0, None), ylim=(len(scenarios) - 0.5, -0.5))
        axes.set_yticks(range(len(scenarios)), [label(names.spaced(name), 24) for name in scenarios])
        axes.hlines(
            np.arange(len(scenarios) - 1) + 0.5,
            0,
            1,
            transform=axes.get_yaxis_transform(),
            color=GREY,
            linewidth=0.3,
        )
    both[0].xaxis.set_major_formatter(lambda x, _: f"{100 * x:.3g}%")
    _legend(figure, both[0], len(shown))
    return Plot(
        "robustness",
        Note("plots.robustness_title"),
        Note("plots.robustness_caption"),
        figure,
    )


def predictions(results: Results) -> Plot | None:
    """The band outside which a new index value would be a surprise, for the first shortlisted procedure."""
    table, ranked = results.tables.get("exceptional_circumstances"), results.tables["procedures"]
    if table is None:
        return None
    name = ranked.sort_values("shortlisted", ascending=False, kind="stable")["procedure"].iloc[0]
    series = list(table[table["procedure"] == name].groupby("series", sort=False))[:4]
    if not series:
        return None
    figure, each = panels(len(series), height=1.9)
    for axes, (title, band) in zip(each, series, strict=True):
        band = band.head(10)
        axes.vlines(band["year"], band["q2.5"], band["q97.5"], color=BLUE, linewidth=1)
        axes.vlines(band["year"], band["q5"], band["q95"], color=BLUE, linewidth=4)
        axes.plot(band["year"], band["q50"], "o", color=INK, markersize=4)
        axes.set(title=label(str(title)), ylim=(0, None))
        year_axis(axes)
    procedure = _titles(results)[name]
    caption = Note("plots.exceptional_circumstances_caption", procedure=procedure)
    return Plot("exceptional_circumstances", Note("plots.exceptional_circumstances_title"), caption, figure)


def payoffs(results: Results) -> Plot | None:
    """Each fleet's present value with and without compliance."""
    if (table := results.tables.get("compliance_payoffs")) is None:
        return None
    shown, titles, players = _shown(results), _titles(results), list(dict.fromkeys(table["player"]))[:6]
    outcomes = list(dict.fromkeys(table["outcome"]))
    figure, each = panels(len(players), columns=3, height=0.5 * len(shown) + 0.6, sharey=True)
    scale = 1e6 if table["mean"].abs().max() >= 1e6 else 1
    for axes, player in zip(each, players, strict=True):
        for at, outcome in enumerate(outcomes):
            of_outcome = table[
                (table["player"] == player) & (table["outcome"] == outcome) & table["procedure"].isin(shown)
            ]
            heights = of_outcome["procedure"].map(shown.index) + 0.7 * (at + 0.5) / len(outcomes) - 0.35
            axes.hlines(
                heights,
                of_outcome["q2.5"] / scale,
                of_outcome["q97.5"] / scale,
                color=_look(at)["color"],
                linewidth=1,
            )
            axes.plot(
                of_outcome["mean"] / scale, heights, linestyle="", markersize=4, label=outcome, **_look(at)
            )
        axes.axvline(0, color=GREY, linewidth=0.6)
        fleet = player in results.study.fleets or player in DEFAULT_FLEETS.values()
        axes.set_title(
            fill(label(capital(names.fleet(results.study, player) if fleet else player), 44), 22),
            fontsize=9,
        )
        axes.set(xlabel=scaled_money(results.study.economics.currency, scale), ylim=(len(shown) - 0.5, -0.5))
        axes.set_yticks(range(len(shown)), [fill(titles[name], 20) for name in shown], fontsize=8)
    _legend(figure, each[0], len(outcomes))
    return Plot(
        "compliance_payoffs",
        Note("plots.compliance_payoffs_title"),
        Note("plots.compliance_payoffs_caption"),
        figure,
    )


def enforcement(results: Results) -> Plot | None:
    """Risk and unreported catch in the equilibrium, against the chance of detection."""
    if (table := results.tables.get("enforcement_levels")) is None:
        return None
    assert results.study.evaluation is not None
    bounds = risk_bounds(results.study.evaluation, results.study.projection)
    statistic = min(bounds, key=lambda risk: bounds[risk].margin(table[risk].max()))  # the one that binds
    bound, titles, shown = bounds[statistic], _titles(results), _shown(results)
    figure, (left, right) = panels(2, height=2.2)
    for at, name in enumerate(shown):
        levels: pd.DataFrame = table[table["procedure"] == name]
        left.plot(
            levels["detection"], levels[statistic], markersize=3, linewidth=1, label=titles[name], **_look(at)
        )
        right.plot(levels["detection"], levels["unreported_catch"], markersize=3, linewidth=1, **_look(at))
    left.axhline(bound.bound, color=RED, linestyle="--", linewidth=0.8)
    left.set_ylabel(Note(f"procedures.heading_{statistic}"))
    left.yaxis.set_major_formatter(lambda x, _: f"{100 * x:.3g}%")
    right.set_ylabel(Note("plots.unreported_catch_in", unit=results.study.unit))
    for axes in (left, right):
        axes.set(xlabel=Note("plots.chance_detection"), ylim=(0, None))
        axes.xaxis.set_major_formatter("{x:.0%}")
    _legend(figure, left, len(shown))
    caption = Note("plots.enforcement_levels_caption")
    return Plot("enforcement_levels", Note("plots.enforcement_levels_title"), caption, figure)
