"""What the plots of the games share: their tables, units and axes."""

from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from assess.notes import Note
from assess.report.games.played import Record, Tables, rows
from assess.report.render.style import panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LISTED = 12  # cells or players in one panel
MULTIPLES = {1e9: "plots.billion", 1e6: "plots.million", 1e3: "plots.thousand"}


@dataclass(frozen=True)
class Source:
    """The games' tables, with the currency and the unit of weight in which to draw them."""

    tables: Tables
    currency: str
    weight: str

    def games(self, stem: str) -> list[Record]:
        """The rows of games.csv for the games that have any rows in the table `stem`."""
        return [game for game in self.tables["games"].to_dict("records") if len(self.of(game, stem))]

    def of(self, game: Record, stem: str, **keys: Any) -> pd.DataFrame:
        """One game's rows of the table `stem`, narrowed to those with these values in these columns."""
        return rows(self.tables, stem, game=game["game"], **keys)

    def money(self, values: ArrayLike, game: Record | None = None) -> tuple[float, str]:
        """A divisor that keeps these sums short, and the unit that results, such as "$ million a year"."""
        unit = scaled_money(self.currency, size := scale(values))
        return size, Note("plots.yearly", unit=unit) if game and game["type"] == "steady-state" else unit

    def panels(
        self, games: Sequence[Record], height: float = 2.6, columns: int = 2
    ) -> "tuple[Figure, list[Axes]]":
        """A figure with a panel for each of these games, titled if the study has more than one game."""
        figure, axes = panels(len(games), columns, height)
        for panel, game in zip(axes, games, strict=True):
            if len(self.tables["games"]) > 1:
                panel.set_title(panel_title(game, len(games)))
        return figure, axes


def scale(values: ArrayLike) -> float:
    """A divisor that keeps these values short, which is 1 or a power of a thousand."""
    largest = np.nanmax(np.abs(np.asarray(values, dtype=float)), initial=0.0)
    return next((size for size in MULTIPLES if largest >= 2 * size), 1.0)


def scaled_money(currency: str, size: float) -> str:
    """The unit of sums that were divided by `size`, such as "$ million"."""
    return (
        Note("plots.scaled_money", currency=currency, multiple=Note(MULTIPLES[size]))
        if size > 1
        else currency
    )


def scaled_weight(unit: str, size: float) -> str:
    """The unit of weights that were divided by `size`, such as "thousand t"."""
    return Note("plots.scaled_weight", multiple=Note(MULTIPLES[size]), unit=unit) if size > 1 else unit


def scaled_count(name: Note, size: float) -> Note:
    """The label of an axis with no unit, whose values were divided by `size`."""
    return Note("plots.scaled_count", name=name, multiple=Note(MULTIPLES[size])) if size > 1 else name


def short(name: object, width: int = 24) -> str:
    """A name cut to at most `width` characters, ending in an ellipsis if it was longer."""
    text = str(name)
    return text if len(text) <= width else f"{text[: width - 1]}…"


def panel_title(game: Record, panels: int) -> str:
    """The game's title, wrapped to fit one of so many panels."""
    return fill(short(game["title"], 60), 60 if panels == 1 else 26)


def ranges(table: pd.DataFrame) -> pd.DataFrame:
    """The table's columns for the mean, the median and the 95% limits."""
    return table[["mean", "q2.5", "q50", "q97.5"]]


def list_axis(axes: "Axes", labels: Sequence[str]) -> None:
    """Label the vertical axis as a list, with the first label at the top."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def intervals(
    axes: "Axes",
    table: pd.DataFrame,
    size: float,
    colour: str,
    shift: float = 0,
    marker: str = "o",
    label: str = "",
) -> None:
    """Draw each row's mean and 95% interval, divided by `size`, at the height of its index plus `shift`."""
    y = table.index + shift
    axes.hlines(y, table["q2.5"] / size, table["q97.5"] / size, color=colour, linewidth=2)
    axes.plot(table["mean"] / size, y, marker, color=colour, label=label)


def legend_below(figure: "Figure", columns: int = 3) -> None:
    """Put one legend for all the panels under the figure, which grows taller to hold it."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = {label: handle for pair in pairs for handle, label in pair}
    lines = -(-len(handles) // columns)
    figure.set_figheight(figure.get_figheight() + 0.22 * lines)
    figure.set_layout_engine("tight", rect=(0, (0.08 + 0.22 * lines) / figure.get_figheight(), 1, 1))
    figure.legend(handles.values(), handles.keys(), loc="lower center", ncols=columns)
