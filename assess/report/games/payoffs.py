"""Each fleet's payoff with cooperation and without, as distributions."""

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report import names
from assess.report.games.panels import legend_below, scale, scaled_money
from assess.report.games.played import Played
from assess.report.render.style import GREEN, INK, Plot, label, panels
from assess.report.words import capital, paragraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST = 9  # fleets
# Each outcome's colour and marker, and how far under the axis its range is drawn.
LOOKS = {"noncooperation": (INK, "s", -0.12), "cooperation": (GREEN, "o", -0.28)}


def distributions(game: Played) -> Plot:
    """Plot a panel for each player, with its chance of gaining."""
    players = game.worst_first(game.players, MOST)[:MOST]
    size = scale(
        [row[key] for outcome in LOOKS for row in game.payoff_rows(outcome)[:-1] for key in ("q2.5", "q97.5")]
    )
    columns = 2 if len(players) in (2, 4) else 3
    figure, each = panels(len(players), columns, 1.45 if len(players) <= 3 else 1.3)
    for axes, player in zip(each, players, strict=True):
        _draw_player(axes, game, game.players.index(player), size)
        title = [fill(label(capital(names.fleet(game.study, player)), 56), 84 // min(columns, len(players)))]
        if gain := game.gain(player):
            title.append(Note("payoffs.chance_of_gaining", chance=gain["chance_positive"]))
        axes.set_title("\n".join(title), fontsize=8.5)
    legend_below(figure, 2)
    code = "payoffs.steady_caption" if game.game.type == "steady-state" else "payoffs.caption"
    caption = [Note(code, span=game.span, rate=game.about["discount_rate"])]
    if any(axes.patches for axes in each):
        caption.append(Note("payoffs.shapes"))
    if len(game.players) > MOST:
        caption.append(Note("payoffs.more_fleets", count=len(game.players)))
    caption += [Note("games.illustrative")] * game.study.economics.illustrative
    return Plot("distributions", Note("payoffs.title", measure=game.measure), paragraph(caption), figure)


def _histogram(game: Played, player: str, outcome: str) -> pd.DataFrame:
    """Earlier releases kept histograms only for small strategy games."""
    rows = game.rows("payoff_distributions", player=player, outcome=outcome)
    if not rows and game.game.type == "strategies":
        rows = game.rows("payoff_densities", player=player, cell=game.cell(outcome)[0]["cell"])
    return pd.DataFrame(rows, columns=["payoff", "share"])


def _draw_player(axes: "Axes", game: Played, place: int, size: float) -> None:
    ranges = {outcome: game.payoff_rows(outcome)[place] for outcome in LOOKS}
    for outcome, (colour, marker, depth) in LOOKS.items():
        row, bins = ranges[outcome], _histogram(game, game.players[place], outcome)
        if bins["share"].any() and row["q2.5"] < row["q97.5"]:
            middles, heights = bins["payoff"].to_numpy() / size, bins["share"] / bins["share"].max()
            half = (middles[1] - middles[0]) / 2
            edges = np.append(middles - half, middles[-1] + half)
            axes.stairs(
                heights,
                edges,
                color=colour,
                fill=outcome == "cooperation",
                alpha=0.45 if outcome == "cooperation" else 1,
            )
        axes.hlines(depth, row["q2.5"] / size, row["q97.5"] / size, color=colour, linewidth=1.5)
        words = Note("games.cooperation") if outcome == "cooperation" else Note("games.noncooperation")
        axes.plot(row["mean"] / size, depth, marker, color=colour, markersize=4, label=words)
    axes.set(ylim=(-0.42, 1.05), yticks=[], xlabel=scaled_money(game.study.economics.currency, size))
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=4)
    axes.tick_params(labelsize=8)
    axes.xaxis.label.set_fontsize(8)
