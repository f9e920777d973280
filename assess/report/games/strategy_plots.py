"""Plots of the cells of strategy games."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from textwrap import fill, shorten
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from assess.economics.keys import TOTAL
from assess.notes import Note
from assess.report.games.panels import (
    LISTED,
    Source,
    intervals,
    legend_below,
    list_axis,
    ranges,
    short,
)
from assess.report.games.played import Record, rows
from assess.report.render import style
from assess.report.render.style import BLUE, COLOURS, GREY, INK, ORANGE, PALE, Plot, panels
from assess.report.words import one_line, percent, with_range

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MATRIX_SIDE = 4


def payoff_cells(source: Source) -> Iterator[Plot]:
    """Plot each strategy game's payoffs: as a matrix for a small game of two players, or else as a list."""
    for game in source.games("payoffs"):
        payoffs = source.of(game, "payoffs")
        sides = {str(name): side for name, side in payoffs.groupby("player", sort=False) if name != TOTAL}
        size, unit = source.money(ranges(pd.concat(sides.values())))
        terms = Note("plots.present_values_in", unit=unit, years=game["years"], rate=game["discount_rate"])
        if len(sides) == 2 and all(side["strategy"].nunique() <= MATRIX_SIDE for side in sides.values()):
            figure = _matrix(source, game, sides, size, unit)
            caption = Note("plots.payoff_matrix_caption", terms=terms)
        else:
            best = payoffs[payoffs["player"] == TOTAL].nlargest(LISTED, "mean")["cell"].sort_values()
            shown = list(sides.items())[:6]
            figure, axes = panels(len(shown), height=0.9 + 0.25 * len(best), sharey=True)
            for panel, (name, player_rows), colour in zip(axes, shown, COLOURS, strict=False):
                intervals(panel, player_rows[player_rows["cell"].isin(best)].reset_index(), size, colour)
                list_axis(panel, list(_cell_names(payoffs)[best]))
                panel.set(title=short(name), xlabel=unit)
            caption = Note("plots.payoffs_caption", terms=terms, count=len(best))
        yield Plot(
            f"payoffs_{game['game']}", Note("plots.payoffs_title", title=game["title"]), caption, figure
        )


def _cell_names(payoffs: pd.DataFrame) -> pd.Series:
    chosen = payoffs[payoffs["player"] != TOTAL].groupby("cell")["strategy"]
    return chosen.agg(
        lambda names: shorten(" / ".join(short(name, 16) for name in names), 44, placeholder="…")
    )


def _matrix(
    source: Source, game: Record, sides: Mapping[str, pd.DataFrame], size: float, unit: str
) -> "Figure":
    from matplotlib.patches import Rectangle

    down, across = (list(side["strategy"].drop_duplicates()) for side in sides.values())
    figure, (axes,) = panels(1, height=0.5 + 1.75 * len(down))
    small = 9 if len(across) < 3 else 7.5 if len(across) == 3 else 6.5
    for cell in source.of(game, "equilibria").to_dict("records"):
        top, left = divmod(cell["cell"] - 1, len(across))
        framed = cell["expected_payoffs"] != "no"
        edge: dict[str, Any] = {"edgecolor": INK if framed else PALE, "linewidth": 2 if framed else 1}
        axes.add_patch(Rectangle((left + 0.015, top + 0.025), 0.97, 0.95, fill=False, **edge))
        for (name, player_rows), colour, y in zip(
            sides.items(), (BLUE, ORANGE), (top, top + 0.38), strict=True
        ):
            payoff = player_rows[player_rows["cell"] == cell["cell"]].iloc[0]
            # Three figures of the player's largest payoff, so that its cells compare at a glance.
            largest = player_rows["mean"].abs().max() / size or 1.0
            places = int(np.clip(2 - np.floor(np.log10(largest)), 0, 6))
            shown = (f"{payoff[key] / size:z,.{places}f}" for key in ("mean", "q2.5", "q97.5"))
            mean, low, high = (text.replace("-", "−") for text in shown)
            label = f"{short(name, 14)} " if len(across) < 3 else ""
            text = label + (one_line(with_range(mean, low, high)) if low != high else mean)
            axes.text(left + 0.05, y + 0.15, text, fontsize=small)
            shares = source.of(game, "payoff_densities", cell=cell["cell"], player=name)["share"].to_numpy()
            edges = left + np.linspace(0.05, 0.95, len(shares) + 1)
            heights = y + 0.41 - 0.22 * shares / (shares.max() or 1)
            axes.stairs(heights, edges, baseline=y + 0.41, fill=True, color=colour)
            axes.plot(edges[[0, -1]], [y + 0.41] * 2, color=colour, linewidth=0.6)
        gap = "; " if len(across) < 3 else "\n"
        state = Note("plots.cell_state", status=payoff["B_BMSY_q50"], gap=gap, chance=cell["chance"])
        axes.text(left + 0.05, top + 0.885, state, fontsize=small - 1, va="center", color=INK)
    axes.set(xlim=(0, len(across)), ylim=(len(down), 0))
    axes.set_xticks(np.arange(len(across)) + 0.5, [fill(short(name, 36), 18) for name in across])
    axes.set_yticks(np.arange(len(down)) + 0.5, [fill(short(name, 30), 10) for name in down])
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    first, second = sides
    axes.set_ylabel(short(first), color=BLUE, fontweight="bold")
    axes.set_xlabel(short(second), color=ORANGE, fontweight="bold")
    axes.text(len(across) - 0.015, len(down), unit, ha="right", va="top", fontsize=8, color=GREY)
    return figure


def horizons(source: Source) -> Iterator[Plot]:
    """Plot the gain from cooperation against the number of years counted, for the strategy games."""
    if not (games := source.games("gain_by_horizon")):
        return
    figure, axes = source.panels(games, height=2.3)
    players = [name for name in source.tables["gain_by_horizon"]["player"].unique() if name != TOTAL]
    looks = dict(zip(players, zip(COLOURS[:6], cycle(style.DASHES[1:])), strict=False)) | {TOTAL: (INK, "-")}
    for panel, game in zip(axes, games, strict=True):
        curves = source.of(game, "gain_by_horizon")
        total = rows({"": curves}, "", player=TOTAL)
        size, unit = source.money(ranges(total))
        panel.axhline(0, color=GREY, linewidth=0.8)
        panel.axvline(game["years"], color=GREY, linewidth=0.8, linestyle=":")
        panel.fill_between(total["years"], total["q2.5"] / size, total["q97.5"] / size, color=PALE)
        for name, curve in curves.groupby("player", sort=False):
            if name in looks:
                colour, dashes = looks[name]
                # Matplotlib leaves a label that starts with an underscore out of the legend.
                panel.plot(
                    curve["years"], curve["mean"] / size, dashes, color=colour, label=f" {short(name)}"
                )
        panel.set(xlabel=Note("plots.horizon_years"), ylabel=Note("plots.gain_in", unit=unit))
    legend_below(figure, 4)
    caption = Note("plots.horizons_caption")
    yield Plot("horizons", Note("plots.horizons_title"), caption, figure)


def equilibria(source: Source) -> Iterator[Plot]:
    """Plot the chance that each cell is an equilibrium, for the strategy games."""
    if not (games := source.games("equilibria")):
        return
    tallest = min(max(len(source.of(game, "equilibria")) for game in games), LISTED)
    longest = max(_cell_names(source.of(game, "payoffs")).str.len().max() for game in games)
    figure, axes = source.panels(games, 0.9 + 0.27 * tallest, 2 if longest <= 18 else 1)
    for panel, game in zip(axes, games, strict=True):
        cells = source.of(game, "equilibria").nlargest(LISTED, "chance").sort_values("cell")
        y, payoffs = np.arange(len(cells)), source.of(game, "payoffs")
        panel.barh(y, 100 * cells["chance_strict"], color=BLUE, label=Note("plots.strict"))
        tied = 100 * (cells["chance"] - cells["chance_strict"])
        panel.barh(
            y,
            tied,
            left=100 * cells["chance_strict"],
            color=style.SKY,
            hatch="//",
            label=Note("plots.with_a_tie"),
        )
        for at, cell in enumerate(cells.to_dict("records")):
            star = "" if cell["expected_payoffs"] == "no" else " *"
            panel.text(100 * cell["chance"] + 2, at, percent(cell["chance"]) + star, va="center", fontsize=9)
        list_axis(panel, list(_cell_names(payoffs)[cells["cell"]]))
        players = " / ".join(short(name, 14) for name in payoffs["player"].unique()[:-1][:4])
        panel.set(
            xlim=(0, 140 if len(games) > 1 else 115),
            xticks=[0, 50, 100],
            xlabel=Note("plots.chance", players=players),
        )
    legend_below(figure)
    caption = Note("plots.equilibria_caption")
    yield Plot("equilibria", Note("plots.equilibria_title"), caption, figure)
