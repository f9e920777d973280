"""The stock's outlook, and the pictures that open the brief of a study with no history."""

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report import facts, names
from assess.report.games.panels import list_axis, scale, scaled_money, scaled_weight
from assess.report.games.played import played
from assess.report.render.style import GREEN, GREY, INK, RED, Plot, fan, panels, percent_axis, year_axis
from assess.report.stock import plots as stock_plots
from assess.report.words import capital, paragraph
from assess.results.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FUTURES = 4
TALLEST = 4  # times the target; a band that reached higher would flatten every line


def picture(results: Results) -> Plot | None:
    """For a study with no history: the first game's steady states, a change of gear, or else the futures."""
    return _game(results) or _change(results) or outlook(results)


def outlook(results: Results) -> Plot | None:
    """Plot the stock against its target, so far and under a few policies. Returns None with neither."""
    past, ratio = facts.against_target(results)
    shown = stock_plots.shown_policies(results, FUTURES) if "decision" in results.tables else pd.DataFrame()
    futures = [policy for _, policy in shown.iterrows()]
    titles = [names.policy(policy, results.study.unit) for policy in futures]
    history = bool(facts.has_history(results) and len(past))
    if not (history or futures):
        return None
    widths = [2.2] * history + [1.0] * len(futures)
    figure, each = panels(len(widths), len(widths), 2.1, sharey=True, width_ratios=widths)
    caption: list[str] = [Note("plots.outlook_caption")]
    middles = []
    if history:
        middles.append(past["q50"].max())
        fan(each[0], past["year"], past, INK)
        each[0].set_title(Note("plots.so_far"), fontsize=8)
    for axes, policy, title in zip(each[history:], futures, titles, strict=True):
        ahead = stock_plots.future(results, policy, ratio)
        middles.append(ahead["q50"].max())
        fan(axes, ahead["year"], ahead)
        axes.set_title(fill(stock_plots.label(capital(title), 84), 70 // len(widths) + 3), fontsize=8)
    if futures:
        caption.append(names.supposing(shown["unreported"].iloc[0]))
    limit = np.nan
    if "target" in results.tables:
        target = results.tables["target"].set_index("quantity").loc["depletion", "q50"]
        limit = results.study.projection.limit / target if target > 0 else np.nan
    caption.append(Note("plots.outlook_target_and_limit") if limit > 0 else Note("plots.outlook_target"))
    for axes, width in zip(each, widths, strict=True):
        axes.axhline(1, color=GREY, linewidth=1, linestyle="--")
        axes.axhline(limit, color=RED, linewidth=0.8)
        year_axis(axes, 4 if width > 1 else 2)
        axes.set_xlabel("")
        axes.tick_params(labelsize=8)
    top = min(each[0].get_ylim()[1], max(TALLEST, 1.25 * max(middles)))
    each[0].set(ylabel=Note("plots.share_of_target", stock=facts.stock_noun(results)), ylim=(0, top))
    percent_axis(each[0])
    return Plot("outlook", Note("plots.outlook_title"), paragraph(caption), figure)


def _bars(axes: "Axes", table: pd.DataFrame, size: float, labels: list[str], prefix: str = "") -> None:
    middle, low, high = (table[prefix + key].to_numpy(float) / size for key in ("q50", "q2.5", "q97.5"))
    axes.barh(range(len(table)), middle, color=[GREEN if x >= 0 else RED for x in middle], alpha=0.6)
    axes.hlines(range(len(table)), low, high, color=INK, linewidth=1)
    axes.axvline(0, color=GREY, linewidth=0.8)
    list_axis(axes, [fill(stock_plots.label(label, 60), 32) for label in labels])


def _game(results: Results) -> Plot | None:
    for game in played(results)[:1]:
        if game.game.type != "steady-state":
            return None
        outcomes = {"current": Note("games.today")} if game.rows("regimes", regime="current") else {}
        outcomes |= {
            game.label("noncooperation"): Note("games.noncooperation"),
            game.label("cooperation"): Note("games.cooperation"),
        }
        figure, each = panels(2, height=1.4, sharey=True)
        economics = results.study.economics
        for axes, quantity in zip(each, ("profit", "stock"), strict=True):
            table = pd.DataFrame(
                game.rows("regimes", regime=regime, quantity=quantity)[-1] for regime in outcomes
            )
            size = scale(table["q97.5"])
            _bars(axes, table, size, list(outcomes.values()))
            axes.set_xlabel(
                Note("plots.yearly_total", measure=game.measure, unit=scaled_money(economics.currency, size))
                if quantity == "profit"
                else Note("plots.stock_in", unit=scaled_weight(results.study.unit, size))
            )
        caption = [Note("plots.long_run_caption"), *[Note("games.illustrative")] * economics.illustrative]
        return Plot("long_run", Note("plots.long_run_title"), paragraph(caption), figure)
    return None


def _change(results: Results) -> Plot | None:
    table = results.tables.get("per_recruit")
    if table is None or "after" not in table or not len(table := table.dropna(subset="change_percent_q50")):
        return None
    quantities = list(table.groupby("quantity", sort=False))
    figure, each = panels(len(quantities), height=0.7 + 0.3 * table["fleet"].nunique())
    for axes, (quantity, changes) in zip(each, quantities, strict=True):
        labels = [
            Note("plots.all_together") if name == "total" else names.fleet(results.study, name)
            for name in changes["fleet"]
        ]
        _bars(axes, changes, 1.0, list(map(capital, labels)), "change_percent_")
        axes.set_xlabel(
            Note("plots.change_in_catch") if quantity == "yield" else Note("plots.change_in_revenue")
        )
    caption = Note("plots.change_caption")
    return Plot("change", Note("plots.change_title"), caption, figure)
