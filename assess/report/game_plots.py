"""Plots of the games, from their saved tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from textwrap import fill, shorten
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from assess.economics.keys import PROJECTION, TOTAL
from assess.report import style
from assess.report.game_words import Tables, rows
from assess.report.style import BLUE, COLOURS, GREEN, GREY, INK, ORANGE, PALE, Plot, panels
from assess.report.words import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
    "deal": "Side payments received under Nash bargaining and Shapley shares; blank if there is no surplus",
    "enforcement": "The expected fines at which compliance pays",
    "illegal_catch": "What ending illegal catch is worth to the managed fleets",
    "information": "The expected value of learning something exactly before deciding",
}
REGIMES = {
    "sole_owner": ("Sole owner", "o"),
    "msy": ("MSY", "^"),
    "cournot": ("Cournot", "s"),
    "stackelberg": ("Stackelberg", "D"),
    "open_access": ("Open access", "v"),
    "current": ("Current", "P"),
}
LISTED = 12  # cells or players in one panel
MATRIX_SIDE = 4

Record = Mapping[str, Any]


@dataclass(frozen=True)
class Source:
    """The tables, and the units in which to draw them."""

    tables: Tables
    currency: str
    weight: str

    def games(self, stem: str) -> list[Record]:
        """Those that have rows in this table."""
        return [game for game in self.tables["games"].to_dict("records") if len(self.of(game, stem))]

    def of(self, game: Record, stem: str, **keys: Any) -> pd.DataFrame:
        return rows(self.tables, stem, game=game["game"], **keys)

    def money(self, values: Any, game: Record | None = None) -> tuple[float, str]:
        """A divisor that keeps the figures short, and the unit that results."""
        size, word = _scale(values)
        yearly = " a year" if game and game["type"] == "steady-state" else ""
        return size, f"{self.currency}{word}{yearly}"

    def panels(
        self, games: Sequence[Record], height: float = 2.6, columns: int = 2
    ) -> "tuple[Figure, list[Axes]]":
        figure, axes = panels(len(games), columns, height)
        for panel, game in zip(axes, games, strict=True):
            if len(self.tables["games"]) > 1:
                panel.set_title(_title(game, len(games)))
        return figure, axes


def figures(results: Any) -> list[Plot]:
    if "games" not in results.tables:
        return []
    study = results.study
    source = Source(results.tables, study.economics.currency, results.study.unit)
    drawers = (
        _payoffs,
        _yield_curve,
        _gains,
        _horizons,
        _equilibria,
        _efforts,
        _bargains,
        _shares,
        _learning,
    )
    plots = [plot for draw in drawers for plot in draw(source)]
    if not study.economics.illustrative:
        return plots
    for plot in plots:
        plot.figure.suptitle("Illustrative prices and costs", x=0.99, ha="right", fontsize=8, color=style.RED)
    return [replace(plot, caption=f"{plot.caption} Prices and costs are illustrative.") for plot in plots]


def _scale(values: Any) -> tuple[float, str]:
    largest = np.nanmax(np.abs(np.asarray(values, dtype=float)), initial=0.0)
    sizes = ((1e9, " billion"), (1e6, " million"), (1e3, " thousand"))
    return next(((size, word) for size, word in sizes if largest >= 2 * size), (1.0, ""))


def _short(name: Any, width: int = 24) -> str:
    text = str(name)
    return text if len(text) <= width else f"{text[: width - 1]}…"


def _title(game: Record, panels: int) -> str:
    return fill(_short(game["title"], 60), 60 if panels == 1 else 26)


def _limits(table: pd.DataFrame) -> pd.DataFrame:
    return table[["mean", "q2.5", "q50", "q97.5"]]


def _list_axis(axes: "Axes", labels: Sequence[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def _intervals(
    axes: "Axes",
    table: pd.DataFrame,
    size: float,
    colour: str,
    shift: float = 0,
    marker: str = "o",
    label: str = "",
) -> None:
    y = table.index + shift
    axes.hlines(y, table["q2.5"] / size, table["q97.5"] / size, color=colour, linewidth=2)
    axes.plot(table["mean"] / size, y, marker, color=colour, label=label)


def _cell_names(payoffs: pd.DataFrame) -> pd.Series:
    chosen = payoffs[payoffs["player"] != TOTAL].groupby("cell")["strategy"]
    return chosen.agg(
        lambda names: shorten(" / ".join(_short(name, 16) for name in names), 44, placeholder="…")
    )


def _payoffs(source: Source) -> Iterator[Plot]:
    for position, game in enumerate(source.games("payoffs"), 1):
        payoffs = source.of(game, "payoffs")
        sides = {str(name): own for name, own in payoffs.groupby("player", sort=False) if name != TOTAL}
        size, unit = source.money(_limits(pd.concat(sides.values())))
        terms = f"Present values in {unit} over {game['years']:g} years at {100 * game['discount_rate']:g}%"
        if len(sides) == 2 and all(own["strategy"].nunique() <= MATRIX_SIDE for own in sides.values()):
            figure = _matrix(source, game, sides, size, unit)
            caption = (
                f"{terms}: each player's distribution, mean and 95% range. A player's scale is the same in "
                "every cell. Framed cells are equilibria of the expected payoffs."
            )
        else:
            best = payoffs[payoffs["player"] == TOTAL].nlargest(LISTED, "mean")["cell"].sort_values()
            shown = list(sides.items())[:6]
            figure, axes = panels(len(shown), height=0.9 + 0.25 * len(best), sharey=True)
            for panel, (name, own), colour in zip(axes, shown, COLOURS, strict=False):
                _intervals(panel, own[own["cell"].isin(best)].reset_index(), size, colour)
                _list_axis(panel, list(_cell_names(payoffs)[best]))
                panel.set(title=_short(name), xlabel=unit)
            caption = f"{terms}: mean and 95% range in the {len(best)} cells with the highest expected total."
        yield Plot(f"payoffs-{position}", f"Payoffs: {game['title']}", caption, figure)


def _matrix(
    source: Source, game: Record, sides: Mapping[str, pd.DataFrame], size: float, unit: str
) -> "Figure":
    from matplotlib.patches import Rectangle

    down, across = (list(own["strategy"].drop_duplicates()) for own in sides.values())
    figure, (axes,) = panels(1, height=0.5 + 1.75 * len(down))
    small = 9 if len(across) < 3 else 7.5 if len(across) == 3 else 6.5
    for cell in source.of(game, "equilibria").to_dict("records"):
        top, left = divmod(cell["cell"] - 1, len(across))
        framed = cell["expected_payoffs"] != "no"
        edge: dict[str, Any] = {"edgecolor": INK if framed else PALE, "linewidth": 2 if framed else 1}
        axes.add_patch(Rectangle((left + 0.015, top + 0.025), 0.97, 0.95, fill=False, **edge))
        for (name, own), colour, y in zip(sides.items(), (BLUE, ORANGE), (top, top + 0.38), strict=True):
            found = own[own["cell"] == cell["cell"]].iloc[0]
            # Three figures of the player's largest payoff, so that its cells compare at a glance.
            largest = own["mean"].abs().max() / size or 1.0
            places = int(np.clip(2 - np.floor(np.log10(largest)), 0, 6))
            shown = (f"{found[key] / size:z,.{places}f}" for key in ("mean", "q2.5", "q97.5"))
            mean, low, high = (text.replace("-", "−") for text in shown)
            label = f"{_short(name, 14)} " if len(across) < 3 else ""
            text = f"{label}{mean}" + (f" ({low} to {high})" if low != high else "")
            axes.text(left + 0.05, y + 0.15, text, fontsize=small)
            shares = source.of(game, "payoff_densities", cell=cell["cell"], player=name)["share"].to_numpy()
            edges = left + np.linspace(0.05, 0.95, len(shares) + 1)
            heights = y + 0.41 - 0.22 * shares / (shares.max() or 1)
            axes.stairs(heights, edges, baseline=y + 0.41, fill=True, color=colour)
            axes.plot(edges[[0, -1]], [y + 0.41] * 2, color=colour, linewidth=0.6)
        gap = "; " if len(across) < 3 else "\n"
        state = f"Stock {found['B_BMSY_q50']:.2f} × BMSY{gap}equilibrium chance {percent(cell['chance'])}"
        axes.text(left + 0.05, top + 0.885, state, fontsize=small - 1, va="center", color=INK)
    axes.set(xlim=(0, len(across)), ylim=(len(down), 0))
    axes.set_xticks(np.arange(len(across)) + 0.5, [fill(_short(name, 36), 18) for name in across])
    axes.set_yticks(np.arange(len(down)) + 0.5, [fill(_short(name, 30), 10) for name in down])
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    first, second = sides
    axes.set_ylabel(_short(first), color=BLUE, fontweight="bold")
    axes.set_xlabel(_short(second), color=ORANGE, fontweight="bold")
    axes.text(len(across) - 0.015, len(down), unit, ha="right", va="top", fontsize=8, color=GREY)
    return figure


def _gains(source: Source) -> Iterator[Plot]:
    games = source.games("cooperation")
    tallest = max(len(source.of(game, "cooperation", quantity="gain")) for game in games)
    figure, axes = source.panels(games, height=1.1 + 0.33 * min(tallest, LISTED))
    for panel, game in zip(axes, games, strict=True):
        gains = source.of(game, "cooperation", quantity="gain").tail(LISTED).reset_index()
        tempted = source.of(game, "cooperation", quantity="temptation").set_index("player")
        tempted = tempted.reindex(gains["player"]).reset_index()
        size, unit = source.money(_limits(pd.concat([gains, tempted])), game)
        panel.axvline(0, color=GREY, linewidth=0.8)
        _intervals(panel, gains, size, GREEN, -0.12, label="Gain from cooperation")
        _intervals(panel, tempted, size, GREY, 0.18, marker="x", label="Temptation to break it")
        chances = zip(gains["player"], gains["chance_positive"], strict=True)
        _list_axis(panel, [f"{_short(name, 14)} ({percent(chance)})" for name, chance in chances])
        panel.set_xlabel(unit)
    _legend_below(figure)
    caption = "Mean and 95% range. In brackets, the chance that the player gains from cooperation."
    yield Plot("cooperation", "Gain from cooperation", caption, figure)


def _legend_below(figure: "Figure", columns: int = 3) -> None:
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = {label: handle for pair in pairs for handle, label in pair}
    lines = -(-len(handles) // columns)
    figure.set_figheight(figure.get_figheight() + 0.22 * lines)
    figure.set_layout_engine("tight", rect=(0, (0.08 + 0.22 * lines) / figure.get_figheight(), 1, 1))
    figure.legend(handles.values(), handles.keys(), loc="lower center", ncols=columns)


def _horizons(source: Source) -> Iterator[Plot]:
    if not (games := source.games("gain_by_horizon")):
        return
    figure, axes = source.panels(games, height=2.3)
    players = [name for name in source.tables["gain_by_horizon"]["player"].unique() if name != TOTAL]
    looks = dict(zip(players, zip(COLOURS[:6], cycle(style.DASHES[1:])), strict=False)) | {TOTAL: (INK, "-")}
    for panel, game in zip(axes, games, strict=True):
        curves = source.of(game, "gain_by_horizon")
        total = rows({"": curves}, "", player=TOTAL)
        size, unit = source.money(_limits(total))
        panel.axhline(0, color=GREY, linewidth=0.8)
        panel.axvline(game["years"], color=GREY, linewidth=0.8, linestyle=":")
        panel.fill_between(total["years"], total["q2.5"] / size, total["q97.5"] / size, color=PALE)
        for name, own in curves.groupby("player", sort=False):
            if name in looks:
                colour, dashes = looks[name]
                # Matplotlib leaves a label that starts with an underscore out of the legend.
                panel.plot(own["years"], own["mean"] / size, dashes, color=colour, label=f" {_short(name)}")
        panel.set(xlabel="Horizon (years)", ylabel=f"Gain ({unit})")
    _legend_below(figure, 4)
    caption = (
        "The expected present value of the gain from cooperation, counted up to each horizon, with the "
        "total's 95% range. The upright line is the game's own horizon."
    )
    yield Plot("horizons", "When cooperation starts to pay", caption, figure)


def _equilibria(source: Source) -> Iterator[Plot]:
    if not (games := source.games("equilibria")):
        return
    tallest = min(max(len(source.of(game, "equilibria")) for game in games), LISTED)
    longest = max(_cell_names(source.of(game, "payoffs")).str.len().max() for game in games)
    figure, axes = source.panels(games, 0.9 + 0.27 * tallest, 2 if longest <= 18 else 1)
    for panel, game in zip(axes, games, strict=True):
        cells = source.of(game, "equilibria").nlargest(LISTED, "chance").sort_values("cell")
        y, payoffs = np.arange(len(cells)), source.of(game, "payoffs")
        panel.barh(y, 100 * cells["chance_strict"], color=BLUE, label="Strict")
        tied = 100 * (cells["chance"] - cells["chance_strict"])
        panel.barh(
            y, tied, left=100 * cells["chance_strict"], color=style.SKY, hatch="//", label="With a tie"
        )
        for at, cell in enumerate(cells.to_dict("records")):
            star = "" if cell["expected_payoffs"] == "no" else " *"
            panel.text(100 * cell["chance"] + 2, at, percent(cell["chance"]) + star, va="center", fontsize=9)
        _list_axis(panel, list(_cell_names(payoffs)[cells["cell"]]))
        players = " / ".join(_short(name, 14) for name in payoffs["player"].unique()[:-1][:4])
        panel.set(
            xlim=(0, 140 if len(games) > 1 else 115), xticks=[0, 50, 100], xlabel=f"Chance (%)\n{players}"
        )
    _legend_below(figure)
    caption = (
        "The share of draws in which no player would gain by leaving the cell alone. A star marks an "
        "equilibrium of the expected payoffs, which is what players who share our uncertainty face."
    )
    yield Plot("equilibria", "The chance that each cell is an equilibrium", caption, figure)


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
        panel.plot(*agreed, "o", color=BLUE, markersize=9, label="Cooperation")
        panel.plot(*bargain, "*", color=INK, markersize=9, label="Nash bargain")
        if surplus <= 0:
            note = "No surplus" if surplus else "No deal needed"
            panel.text(0.5, 0.02, note, ha="center", color=style.RED, transform=panel.transAxes)
        x, y = (f"{_short(name, 14)} ({unit})" for name in deal["player"])
        panel.set(xlabel=x, ylabel=y)
        panel.margins(0.1)
    _legend_below(figure)
    caption = (
        "Expected payoffs. Side payments move the players along the dashed line. Both prefer the shaded "
        "triangle to no deal; there is none when cooperation earns less in total."
    )
    yield Plot("bargaining", "The bargaining set", caption, figure)


def _yield_curve(source: Source) -> Iterator[Plot]:
    curve = source.tables.get("yield_curve")
    if curve is None or curve["effort"].isna().any():
        return
    figure, axes = panels(2, height=2.9)
    across, word = _scale(curve["effort"])
    for panel, quantity in zip(axes, ("harvest", "profit"), strict=True):
        own = curve[curve["quantity"] == quantity]
        size, multiple = _scale(own["q97.5"])
        style.fan(panel, own["effort"] / across, _limits(own) / size, GREY)
        panel.axhline(0, color=GREY, linewidth=0.8)
        for (regime, (label, marker)), colour in zip(REGIMES.items(), COLOURS, strict=False):
            if len(found := rows(source.tables, "regimes", regime=regime, player=TOTAL)):
                x, y = (found.set_index("quantity").loc[key] for key in ("effort", quantity))
                panel.hlines(y["q50"] / size, x["q2.5"] / across, x["q97.5"] / across, colour, linewidth=1)
                panel.vlines(x["q50"] / across, y["q2.5"] / size, y["q97.5"] / size, colour, linewidth=1)
                panel.plot(x["q50"] / across, y["q50"] / size, marker, color=colour, label=label, zorder=3)
        unit = f"{multiple} {source.weight}" if quantity == "harvest" else f"{source.currency}{multiple}"
        panel.set(xlabel=f"Total effort{f' ({word.strip()}s)' if word else ''}")
        panel.set_ylabel(f"{quantity.capitalize()} ({unit.strip()} a year)")
    _legend_below(figure)
    caption = (
        "Steady harvest and profit as the fleets' efforts grow together, and each regime: medians and 95% "
        "ranges. A regime that divides effort differently between unequal fleets lies off the curve."
    )
    yield Plot("yield-effort", "Yield, effort and the regimes", caption, figure)


def _efforts(source: Source) -> Iterator[Plot]:
    for position, game in enumerate(source.games("dynamic_paths"), 1):
        figure, (effort, stock) = panels(2)
        size, word = _scale(source.of(game, "dynamic_paths")["effort"])
        for solution, colour in (("cooperative", GREEN), ("nash", style.RED)):
            paths = source.of(game, "dynamic_paths", solution=solution).groupby("player", sort=False)
            for (name, own), dashes in zip(paths, cycle(style.DASHES)):
                label = f"{solution.capitalize()}: {_short(name)}"
                effort.step(own["year"], own["effort"] / size, dashes, where="mid", color=colour, label=label)
            style.fan(stock, own["year"] + 1, own.rename(columns=lambda c: c.removeprefix("B_BMSY_")), colour)
        stock.axhline(1, color=GREY, linewidth=0.8)
        effort.set_ylabel(f"Effort{f' ({word.strip()}s)' if word else ''}")
        stock.set(ylabel="B/BMSY", ylim=(0, None))
        for panel in (effort, stock):
            style.year_axis(panel)
        _legend_below(figure, 2)
        failed = len(source.of(game, "deviations", solution="nash", verdict="fails"))
        caption = "Each player's planned effort, and the stock's median and 95% range. " + (
            "No exact equilibrium was found: a player could still gain by leaving the Nash path."
            if failed
            else "No player was found to gain by leaving the Nash path."
        )
        yield Plot(f"efforts-{position}", f"Paths of effort: {game['title']}", caption, figure)


def _shares(source: Source) -> Iterator[Plot]:
    if not (games := source.games("allocation")):
        return
    figure, axes = source.panels(games)
    for panel, game in zip(axes, games, strict=True):
        curves = source.of(game, "allocation")
        size, unit = source.money(_limits(curves), game)
        fleets = curves.groupby("player", sort=False)
        for (name, own), colour, dashes in zip(fleets, COLOURS, cycle(style.DASHES), strict=False):
            look = {"label": f" {_short(name)}", "linestyle": dashes}
            style.fan(panel, 100 * own["share"], _limits(own) / size, colour, **look)
        if len(fleets) > 1:
            panel.legend(loc="upper center", ncols=3)
            panel.margins(y=0.25)
        whose = f"taken by {_short(name)}" if len(fleets) == 1 else "taken by each fleet"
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
        _list_axis(panel, [_short(name, 18) for name in worth["learning"]])
        panel.set(title=_title(game, len(games)), xlabel=unit)
    caption = (
        "How much more the managed fleets would expect to earn if each thing were known exactly before the "
        "choice: the most that a study of it is worth. Everything includes future recruitment and prices."
    )
    yield Plot("information", "What it is worth to know more", caption, figure)
