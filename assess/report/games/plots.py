"""Plots of the games, from their saved tables."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from assess.economics.keys import PROJECTION, TOTAL
from assess.notes import Note, has_words
from assess.report.games import strategy_plots
from assess.report.games.panels import (
    LISTED,
    Source,
    intervals,
    legend_below,
    list_axis,
    panel_title,
    ranges,
    scale,
    scaled_count,
    scaled_money,
    scaled_weight,
    short,
)
from assess.report.games.played import played, rows
from assess.report.render import style
from assess.report.render.style import BLUE, COLOURS, GREEN, GREY, INK, Plot, panels
from assess.report.words import paragraph, percent
from assess.results.results import Results

TABLES = (
    "games",
    "cooperation",
    "payoffs",
    "equilibria",
    "mixed_equilibria",
    "break_even",
    "regimes",
    "regime_changes",
    "solutions",
    "dynamic_payoffs",
    "deviations",
    "game_thresholds",
    "deal",
    "coalitions",
    "coalition_members",
    "sharing",
    "sharing_keys",
    "acceptable_shares",
    "enforcement",
    "deal_enforcement",
    "self_enforcement",
    "illegal_catch",
    "information",
)
MARKERS = {
    "sole_owner": "o",
    "msy": "^",
    "cournot": "s",
    "stackelberg": "D",
    "open_access": "v",
    "current": "P",
}


def figures(results: Results) -> list[Plot]:
    """Every plot of the study's games, each marked if prices are illustrative.

    There are none with no game.
    """
    if "games" not in results.tables:
        return []
    study = results.study
    source = Source(results.tables, study.economics.currency, results.study.unit)
    drawers = (
        strategy_plots.payoff_cells,
        _yield_curve,
        _gains,
        strategy_plots.horizons,
        strategy_plots.equilibria,
        _efforts,
        _bargains,
        _shares,
        _learning,
    )
    drawn = {draw: list(draw(source)) for draw in drawers}
    plots = [plot for each in drawn.values() for plot in each]
    of_means = strategy_plots.payoff_cells, _gains, strategy_plots.horizons, _bargains, _shares
    with_means = {plot.name for draw in of_means for plot in drawn[draw]}
    few_draws, marked = any(game.few_draws_drive for game in played(results)), []
    for plot in plots:
        marks = [Note("games.illustrative")] * study.economics.illustrative
        if few_draws and plot.name in with_means:
            marks.append(Note("plots.few_draws_drive"))
        if marks:
            plot.figure.suptitle(paragraph(marks), x=0.99, ha="right", fontsize=8, color=style.RED)
        marked.append(replace(plot, caption=paragraph([plot.caption, *marks])))
    return marked


def _gains(source: Source) -> Iterator[Plot]:
    if not (games := source.games("cooperation")):
        return
    tallest = max(len(source.of(game, "cooperation", quantity="gain")) for game in games)
    figure, axes = source.panels(games, height=1.1 + 0.33 * min(tallest, LISTED))
    for panel, game in zip(axes, games, strict=True):
        gains = source.of(game, "cooperation", quantity="gain").tail(LISTED).reset_index()
        tempted = source.of(game, "cooperation", quantity="temptation").set_index("player")
        tempted = tempted.reindex(gains["player"]).reset_index()
        size, unit = source.money(ranges(pd.concat([gains, tempted])), game)
        panel.axvline(0, color=GREY, linewidth=0.8)
        intervals(panel, gains, size, GREEN, -0.12, label=Note("plots.gain_from_cooperation"))
        intervals(panel, tempted, size, GREY, 0.18, marker="x", label=Note("plots.temptation"))
        chances = zip(gains["player"], gains["chance_positive"], strict=True)
        list_axis(panel, [f"{short(name, 14)} ({percent(chance)})" for name, chance in chances])
        panel.set_xlabel(unit)
    legend_below(figure)
    caption = Note("plots.cooperation_caption")
    yield Plot("cooperation", Note("plots.gain_from_cooperation"), caption, figure)


def _bargains(source: Source) -> Iterator[Plot]:
    games = [game for game in source.games("deal") if len(source.of(game, "deal", rule="nash")) == 2]
    if not games:
        return
    figure, axes = source.panels(games, height=3.0)
    for panel, game in zip(axes, games, strict=True):
        deal = source.of(game, "deal", rule="nash")
        size, unit = source.money(deal[["fallback", "cooperating"]], game)
        fallback, agreed, bargain = (
            deal[key].to_numpy() / size for key in ("fallback", "cooperating", "mean")
        )
        surplus = deal["surplus"].iloc[0] / size
        ends = fallback + max(surplus, 0) * np.eye(2)
        panel.fill(
            *np.vstack([fallback, ends]).T, color=GREEN, alpha=0.2, linewidth=0, label=Note("plots.both_gain")
        )
        line = np.vstack([agreed, fallback + surplus * np.eye(2)])
        panel.plot(
            *line[line[:, 0].argsort()].T, color=GREEN, linestyle="--", label=Note("plots.side_payments")
        )
        cells = [
            source.of(game, "payoffs", player=name).get("mean", np.zeros(0)) / size for name in deal["player"]
        ]
        panel.plot(
            *cells, ".", color=GREY, label=Note("plots.other_cells") if "payoffs" in source.tables else None
        )
        panel.plot(*fallback, "s", color=style.RED, label=Note("plots.no_deal"))
        panel.plot(*agreed, "o", color=BLUE, markersize=9, label=Note("plots.best_joint_choice"))
        panel.plot(*bargain, "*", color=INK, markersize=9, label=Note("plots.nash_bargain"))
        if surplus <= 0:
            note = Note("plots.no_surplus") if surplus else Note("plots.no_deal_needed")
            panel.text(0.5, 0.02, note, ha="center", color=style.RED, transform=panel.transAxes)
        x, y = (f"{short(name, 14)} ({unit})" for name in deal["player"])
        panel.set(xlabel=x, ylabel=y)
        panel.margins(0.1)
    legend_below(figure)
    caption = Note("plots.bargaining_caption")
    yield Plot("bargaining", Note("plots.bargaining_title"), caption, figure)


def _yield_curve(source: Source) -> Iterator[Plot]:
    curve = source.tables.get("yield_curve")
    if curve is None or curve["effort"].isna().any():
        return
    figure, axes = panels(2, height=2.9)
    across = scale(curve["effort"])
    for panel, quantity in zip(axes, ("harvest", "profit"), strict=True):
        band = curve[curve["quantity"] == quantity]
        size = scale(band["q97.5"])
        style.fan(panel, band["effort"] / across, ranges(band) / size, GREY)
        panel.axhline(0, color=GREY, linewidth=0.8)
        for (regime, marker), colour in zip(MARKERS.items(), COLOURS, strict=False):
            if len(regime_rows := rows(source.tables, "regimes", regime=regime, player=TOTAL)):
                x, y = (regime_rows.set_index("quantity").loc[key] for key in ("effort", quantity))
                panel.hlines(y["q50"] / size, x["q2.5"] / across, x["q97.5"] / across, colour, linewidth=1)
                panel.vlines(x["q50"] / across, y["q2.5"] / size, y["q97.5"] / size, colour, linewidth=1)
                panel.plot(
                    x["q50"] / across,
                    y["q50"] / size,
                    marker,
                    color=colour,
                    label=Note(f"plots.regime_{regime}"),
                    zorder=3,
                )
        panel.set_xlabel(scaled_count(Note("plots.total_effort"), across))
        panel.set_ylabel(
            Note("plots.yearly_harvest", unit=scaled_weight(source.weight, size))
            if quantity == "harvest"
            else Note("plots.yearly_profit", unit=scaled_money(source.currency, size))
        )
    legend_below(figure)
    caption = Note("plots.yield_effort_caption")
    yield Plot("yield_effort", Note("plots.yield_effort_title"), caption, figure)


def _efforts(source: Source) -> Iterator[Plot]:
    for game in source.games("dynamic_paths"):
        figure, (effort, stock) = panels(2)
        size = scale(source.of(game, "dynamic_paths")["effort"])
        for solution, code, colour in (
            ("cooperative", "plots.cooperative_path", GREEN),
            ("nash", "plots.nash_path", style.RED),
        ):
            paths = source.of(game, "dynamic_paths", solution=solution).groupby("player", sort=False)
            for (name, path), dashes in zip(paths, cycle(style.DASHES)):
                label = Note(code, player=short(name))
                effort.step(
                    path["year"], path["effort"] / size, dashes, where="mid", color=colour, label=label
                )
            status = path.rename(columns=lambda name: name.removeprefix("B_BMSY_"))
            if "end_q50" in status:
                left = {key: status[f"end_{key}"].iloc[-1] for key in ("q2.5", "q50", "q97.5")}
                status = pd.concat([status, pd.DataFrame([left | {"year": path["year"].iloc[-1] + 1}])])
            style.fan(stock, status["year"], status, colour)
        stock.axhline(1, color=GREY, linewidth=0.8)
        effort.set_ylabel(scaled_count(Note("plots.effort"), size))
        stock.set(ylabel="B/BMSY", ylim=(0, None))
        for panel in (effort, stock):
            style.year_axis(panel)
        legend_below(figure, 2)
        failed = len(source.of(game, "deviations", solution="nash", verdict="fails"))
        caption = Note(
            "plots.efforts_caption", verdict=Note("plots.nash_fails") if failed else Note("plots.nash_holds")
        )
        yield Plot(
            f"efforts_{game['game']}", Note("plots.efforts_title", title=game["title"]), caption, figure
        )


def _shares(source: Source) -> Iterator[Plot]:
    if not (games := source.games("allocation")):
        return
    figure, axes = source.panels(games)
    for panel, game in zip(axes, games, strict=True):
        curves = source.of(game, "allocation")
        size, unit = source.money(ranges(curves), game)
        fleets = curves.groupby("player", sort=False)
        for (name, of_fleet), colour, dashes in zip(fleets, COLOURS, cycle(style.DASHES), strict=False):
            look = {"label": f" {short(name)}", "linestyle": dashes}
            style.fan(panel, 100 * of_fleet["share"], ranges(of_fleet) / size, colour, **look)
        if len(fleets) > 1:
            panel.legend(loc="upper center", ncols=3)
            panel.margins(y=0.25)
        whose = short(name) if len(fleets) == 1 else Note("plots.each_fleet")
        panel.set(
            xlabel=Note("plots.share_catch_taken", whose=whose),
            ylabel=Note("plots.total_value_in", unit=unit),
            xlim=(0, 100),
        )
    caption = Note("plots.shares_caption")
    yield Plot("shares", Note("plots.shares_title"), caption, figure)


def _learning(source: Source) -> Iterator[Plot]:
    quota = {"game": PROJECTION, "title": Note("plots.choosing_quota"), "type": ""}
    choices = [*source.games("information"), quota]
    if not (games := [game for game in choices if np.any(source.of(game, "information").get("value", 0))]):
        return
    tallest = min(max(len(source.of(game, "information")) for game in games), LISTED)
    figure, axes = panels(len(games), height=0.9 + 0.25 * tallest)
    for panel, game in zip(axes, games, strict=True):
        worth = source.of(game, "information").nlargest(LISTED, "value")
        size, unit = source.money(worth["value"], game)
        colours = [GREY if name == "everything" else BLUE for name in worth["learning"]]
        panel.barh(range(len(worth)), worth["value"] / size, color=colours)
        list_axis(
            panel,
            [
                short(Note(code) if has_words(code := f"plots.learning_{name}") else name, 18)
                for name in worth["learning"]
            ],
        )
        panel.set(title=panel_title(game, len(games)), xlabel=unit)
    caption = Note("plots.information_caption")
    yield Plot("information", Note("plots.information_title"), caption, figure)
