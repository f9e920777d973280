"""Plots of the games, from their saved tables."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from assess.economics.keys import PROJECTION, TOTAL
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
    short,
)
from assess.report.games.played import played, rows
from assess.report.render import style
from assess.report.render.style import BLUE, COLOURS, GREEN, GREY, INK, Plot, panels
from assess.report.words import percent
from assess.results.results import Results

TABLES = {
    "games": "The games, with what counts as cooperation and what a deal falls back on",
    "cooperation": "The gain from cooperation, and each player's temptation to break it alone",
    "payoffs": "Each player's present value in each cell, and the stock at the end",
    "equilibria": "The chance that each cell is an equilibrium, draw by draw and in expected payoffs",
    "mixed_equilibria": "Mixed equilibria of the expected payoffs",
    "break_even": "The horizons and discount rates at which cooperation is expected to pay",
    "regimes": "Yearly steady states under each regime",
    "regime_changes": "What changes in total from one regime to another",
    "solutions": "Draws with no solution, which the other tables leave out",
    "dynamic_payoffs": "Present values of the cooperative and the Nash paths of effort",
    "deviations": "The most that a player was found to gain by leaving its equilibrium path",
    "game_thresholds": "The chance of being under each share of unfished biomass, at the end and in any year",
    "deal": "Side payments received in the best cell, by Nash's and Shapley's rules; blank with no surplus",
    "enforcement": "The expected fines at which no breach of cooperation pays, in any year",
    "deal_enforcement": "The same for the best cell, where that is not cooperation",
    "self_enforcement": "Whether a return to non-cooperation deters every breach, by discount rate",
    "illegal_catch": "What ending illegal catch is worth to the managed fleets",
    "information": "The expected value of learning something exactly before deciding",
}
FEW_DRAWS_DRIVE = "A few extreme draws drive any mean outside its 95% range"
SUBJECTS = {"B_next": "present biomass", "F": "present F"}
REGIMES = {
    "sole_owner": ("Sole owner", "o"),
    "msy": ("MSY", "^"),
    "cournot": ("Cournot", "s"),
    "stackelberg": ("Stackelberg", "D"),
    "open_access": ("Open access", "v"),
    "current": ("Current", "P"),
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
        notes = {"Illustrative prices and costs": " Prices and costs are illustrative."}
        notes = notes if study.economics.illustrative else {}
        notes |= {FEW_DRAWS_DRIVE: f" {FEW_DRAWS_DRIVE}."} if few_draws and plot.name in with_means else {}
        if notes:
            plot.figure.suptitle(". ".join(notes), x=0.99, ha="right", fontsize=8, color=style.RED)
        marked.append(replace(plot, caption=plot.caption + "".join(notes.values())))
    return marked


def _gains(source: Source) -> Iterator[Plot]:
    games = source.games("cooperation")
    tallest = max(len(source.of(game, "cooperation", quantity="gain")) for game in games)
    figure, axes = source.panels(games, height=1.1 + 0.33 * min(tallest, LISTED))
    for panel, game in zip(axes, games, strict=True):
        gains = source.of(game, "cooperation", quantity="gain").tail(LISTED).reset_index()
        tempted = source.of(game, "cooperation", quantity="temptation").set_index("player")
        tempted = tempted.reindex(gains["player"]).reset_index()
        size, unit = source.money(ranges(pd.concat([gains, tempted])), game)
        panel.axvline(0, color=GREY, linewidth=0.8)
        intervals(panel, gains, size, GREEN, -0.12, label="Gain from cooperation")
        intervals(panel, tempted, size, GREY, 0.18, marker="x", label="Temptation to break it")
        chances = zip(gains["player"], gains["chance_positive"], strict=True)
        list_axis(panel, [f"{short(name, 14)} ({percent(chance)})" for name, chance in chances])
        panel.set_xlabel(unit)
    legend_below(figure)
    caption = "Mean and 95% range. In brackets, the chance that the player gains from cooperation."
    yield Plot("cooperation", "Gain from cooperation", caption, figure)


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
        panel.fill(*np.vstack([fallback, ends]).T, color=GREEN, alpha=0.2, linewidth=0, label="Both gain")
        line = np.vstack([agreed, fallback + surplus * np.eye(2)])
        panel.plot(*line[line[:, 0].argsort()].T, color=GREEN, linestyle="--", label="Side payments")
        cells = [
            source.of(game, "payoffs", player=name).get("mean", np.zeros(0)) / size for name in deal["player"]
        ]
        panel.plot(*cells, ".", color=GREY, label="Other cells" if "payoffs" in source.tables else None)
        panel.plot(*fallback, "s", color=style.RED, label="No deal")
        panel.plot(*agreed, "o", color=BLUE, markersize=9, label="Best joint choice")
        panel.plot(*bargain, "*", color=INK, markersize=9, label="Nash bargain")
        if surplus <= 0:
            note = "No surplus" if surplus else "No deal needed"
            panel.text(0.5, 0.02, note, ha="center", color=style.RED, transform=panel.transAxes)
        x, y = (f"{short(name, 14)} ({unit})" for name in deal["player"])
        panel.set(xlabel=x, ylabel=y)
        panel.margins(0.1)
    legend_below(figure)
    caption = (
        "Expected payoffs. Side payments move the players along the dashed line. Both prefer the shaded "
        "triangle to no deal; there is none when they reach the best joint choice unaided."
    )
    yield Plot("bargaining", "The bargaining set", caption, figure)


def _yield_curve(source: Source) -> Iterator[Plot]:
    curve = source.tables.get("yield_curve")
    if curve is None or curve["effort"].isna().any():
        return
    figure, axes = panels(2, height=2.9)
    across, word = scale(curve["effort"])
    for panel, quantity in zip(axes, ("harvest", "profit"), strict=True):
        band = curve[curve["quantity"] == quantity]
        size, multiple = scale(band["q97.5"])
        style.fan(panel, band["effort"] / across, ranges(band) / size, GREY)
        panel.axhline(0, color=GREY, linewidth=0.8)
        for (regime, (label, marker)), colour in zip(REGIMES.items(), COLOURS, strict=False):
            if len(regime_rows := rows(source.tables, "regimes", regime=regime, player=TOTAL)):
                x, y = (regime_rows.set_index("quantity").loc[key] for key in ("effort", quantity))
                panel.hlines(y["q50"] / size, x["q2.5"] / across, x["q97.5"] / across, colour, linewidth=1)
                panel.vlines(x["q50"] / across, y["q2.5"] / size, y["q97.5"] / size, colour, linewidth=1)
                panel.plot(x["q50"] / across, y["q50"] / size, marker, color=colour, label=label, zorder=3)
        unit = f"{multiple} {source.weight}" if quantity == "harvest" else f"{source.currency}{multiple}"
        panel.set(xlabel=f"Total effort{f' ({word.strip()}s)' if word else ''}")
        panel.set_ylabel(f"{quantity.capitalize()} ({unit.strip()} a year)")
    legend_below(figure)
    caption = (
        "Steady harvest and profit as the fleets' efforts grow together, and each regime: medians and 95% "
        "ranges. A regime that divides effort differently between unequal fleets lies off the curve."
    )
    yield Plot("yield_effort", "Yield, effort and the regimes", caption, figure)


def _efforts(source: Source) -> Iterator[Plot]:
    for game in source.games("dynamic_paths"):
        figure, (effort, stock) = panels(2)
        size, word = scale(source.of(game, "dynamic_paths")["effort"])
        for solution, colour in (("cooperative", GREEN), ("nash", style.RED)):
            paths = source.of(game, "dynamic_paths", solution=solution).groupby("player", sort=False)
            for (name, path), dashes in zip(paths, cycle(style.DASHES)):
                label = f"{solution.capitalize()}: {short(name)}"
                effort.step(
                    path["year"], path["effort"] / size, dashes, where="mid", color=colour, label=label
                )
            status = path.rename(columns=lambda name: name.removeprefix("B_BMSY_"))
            if "end_q50" in status:
                left = {key: status[f"end_{key}"].iloc[-1] for key in ("q2.5", "q50", "q97.5")}
                status = pd.concat([status, pd.DataFrame([left | {"year": path["year"].iloc[-1] + 1}])])
            style.fan(stock, status["year"], status, colour)
        stock.axhline(1, color=GREY, linewidth=0.8)
        effort.set_ylabel(f"Effort{f' ({word.strip()}s)' if word else ''}")
        stock.set(ylabel="B/BMSY", ylim=(0, None))
        for panel in (effort, stock):
            style.year_axis(panel)
        legend_below(figure, 2)
        failed = len(source.of(game, "deviations", solution="nash", verdict="fails"))
        caption = "Each player's effort, and the median and 95% range of the stock as each year starts. " + (
            "No exact equilibrium was found: a player could still gain by leaving the Nash path."
            if failed
            else "No player was found to gain by leaving the Nash path."
        )
        yield Plot(f"efforts_{game['game']}", f"Paths of effort: {game['title']}", caption, figure)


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
        whose = f"taken by {short(name)}" if len(fleets) == 1 else "taken by each fleet"
        panel.set(xlabel=f"Share of the catch {whose} (%)", ylabel=f"Total value ({unit})", xlim=(0, 100))
    caption = (
        "The managed fleets' total profit, median and 95% range, when the cooperative catch (in a steady "
        "state, the sole owner's fishing rate) is divided differently between them."
    )
    yield Plot("shares", "Total value against the shares of the catch", caption, figure)


def _learning(source: Source) -> Iterator[Plot]:
    quota = {"game": PROJECTION, "title": "Choosing a quota", "type": ""}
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
        list_axis(panel, [short(SUBJECTS.get(name, name), 18) for name in worth["learning"]])
        panel.set(title=panel_title(game, len(games)), xlabel=unit)
    caption = (
        "How much more the managed fleets would expect to earn if each thing were known exactly before the "
        "choice: the most that a study of it is worth. Everything includes future recruitment and prices."
    )
    yield Plot("information", "What it is worth to know more", caption, figure)
