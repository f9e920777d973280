"""The one picture that stands beside the brief's key messages."""

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from assess.report import facts, names
from assess.report.games.panels import list_axis, scale
from assess.report.games.played import played
from assess.report.render.style import GREEN, GREY, INK, RED, Plot, fan, panels, year_axis
from assess.report.stock import plots as stock_plots
from assess.results.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FUTURES = 4
TALLEST = 4  # times the target; a band that reached higher would flatten every line


def picture(results: Results) -> Plot | None:
    """The stock's past and futures if it has a past; or else the first game, a change of gear, or futures."""
    first = None if facts.has_history(results) else _game(results) or _change(results)
    return first or _outlook(results)


def _outlook(results: Results) -> Plot | None:
    past, ratio = facts.against_target(results)
    shown = stock_plots.shown_policies(results, FUTURES) if "decision" in results.tables else pd.DataFrame()
    futures = [policy for _, policy in shown.iterrows()]
    titles = names.policies(shown, results.study.unit) if futures else []
    history = bool(facts.has_history(results) and len(past))
    if not (history or futures):
        return None
    widths = [2.2] * history + [1.0] * len(futures)
    figure, each = panels(len(widths), len(widths), 2.1, sharey=True, width_ratios=widths)
    caption = "Lines are middle estimates, and bands hold the true size with a chance of 95%."
    middles = []
    if history:
        middles.append(past["q50"].max())
        fan(each[0], past["year"], past, INK)
        each[0].set_title("So far", fontsize=8)
    for axes, policy, title in zip(each[history:], futures, titles, strict=True):
        ahead = stock_plots.future(results, policy, ratio)
        middles.append(ahead["q50"].max())
        fan(axes, ahead["year"], ahead)
        axes.set_title(fill(stock_plots.label(names.capital(title), 84), 70 // len(widths) + 3), fontsize=8)
    if futures and shown["unreported"].nunique() == 1 and (scenario := shown["unreported"].iloc[0]) != "none":
        caption += f" In these futures, unreported catch {names.scenario(scenario)}."
    limit = np.nan
    if "target" in results.tables:
        target = results.tables["target"].set_index("quantity").loc["depletion", "q50"]
        limit = results.study.projection.limit / target if target > 0 else np.nan
    caption += " The dashed line is the target" + (", and the red one the limit." if limit > 0 else ".")
    for axes, width in zip(each, widths, strict=True):
        axes.axhline(1, color=GREY, linewidth=1, linestyle="--")
        axes.axhline(limit, color=RED, linewidth=0.8)
        year_axis(axes, 4 if width > 1 else 2)
        axes.set_xlabel("")
        axes.tick_params(labelsize=8)
    noun = "Stock" if facts.biomass(results)[0] == "Biomass" else "Spawning stock"
    top = min(each[0].get_ylim()[1], max(TALLEST, 1.25 * max(middles)))
    each[0].set(ylabel=f"{noun},\nas a share of its target", ylim=(0, top))
    each[0].yaxis.set_major_formatter("{x:.0%}")
    return Plot("outlook", "The stock's size", caption, figure)


def _bars(axes: "Axes", table: pd.DataFrame, size: float, labels: list[str], prefix: str = "") -> None:
    middle, low, high = (table[prefix + key].to_numpy(float) / size for key in ("q50", "q2.5", "q97.5"))
    axes.barh(range(len(table)), middle, color=[GREEN if x >= 0 else RED for x in middle], alpha=0.6)
    axes.hlines(range(len(table)), low, high, color=INK, linewidth=1)
    axes.axvline(0, color=GREY, linewidth=0.8)
    list_axis(axes, [fill(stock_plots.label(label, 60), 32) for label in labels])


def _game(results: Results) -> Plot | None:
    for game in played(results)[:1]:
        outcomes = {game.label("noncooperation"): "No cooperation", game.label("cooperation"): "Cooperation"}
        if game.game.type != "steady-state":
            return None
        outcomes = (
            {"current": "Today's fishing"} if game.rows("regimes", regime="current") else {}
        ) | outcomes
        figure, each = panels(2, height=1.4, sharey=True)
        currency, unit = results.study.economics.currency, results.study.unit
        titles = {"profit": f"Total {game.measure} ({currency}{{}} a year)", "stock": f"Stock ({{}} {unit})"}
        for axes, (quantity, title) in zip(each, titles.items(), strict=True):
            table = pd.DataFrame(
                game.rows("regimes", regime=regime, quantity=quantity)[-1] for regime in outcomes
            )
            size, word = scale(table["q97.5"])
            _bars(axes, table, size, list(outcomes.values()))
            axes.set_xlabel(title.replace("{}", word).replace("(  ", "(").replace("( ", "("))
        caption = "Bars are middle estimates, and lines 95% ranges."
        caption += " Prices and costs are illustrative." * results.study.economics.illustrative
        return Plot("long_run", "The long run", caption, figure)
    return None


def _change(results: Results) -> Plot | None:
    table = results.tables.get("per_recruit")
    if table is None or "after" not in table or not len(table := table.dropna(subset="change_percent_q50")):
        return None
    quantities = list(table.groupby("quantity", sort=False))
    figure, each = panels(len(quantities), height=0.7 + 0.3 * table["fleet"].nunique())
    for axes, (quantity, changes) in zip(each, quantities, strict=True):
        labels = ["all together" if n == "total" else names.fleet(results.study, n) for n in changes["fleet"]]
        _bars(axes, changes, 1.0, list(map(names.capital, labels)), "change_percent_")
        axes.set_xlabel(f"Change in {'catch' if quantity == 'yield' else quantity} (%)")
    return Plot(
        "change", "What the change would do", "Bars are middle estimates, and lines any 95% ranges.", figure
    )
