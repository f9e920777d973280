"""One look for every plot: safe for colour-blind readers, and legible in print and on a phone."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import ceil
from textwrap import shorten
from typing import TYPE_CHECKING, Any

from assess.notes import Note
from assess.notes.language import ENGLISH, spoken

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, RED, PINK, SKY = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9",
)  # fmt: skip
INK, GREY, PALE = "#1f2933", "#7b8794", "#e4e7eb"
COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY, INK, GREY)
DASHES = ("-", "--", "-.", ":")
WIDTH = 7.0  # inches

SETTINGS: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "legend.frameon": False,
    "legend.fontsize": 9,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "text.color": INK,
    "text.parse_math": False,  # users' names and currencies hold dollar signs
    "svg.fonttype": "none",
    "svg.hashsalt": "assess",
}
_HELD = {0xA0: 0xE000, 0x202F: 0xE001}  # no-break spaces, and private letters to stand in for them
_DRAWING = threading.RLock()  # matplotlib's settings are global, and a dask worker may have threads


@dataclass(frozen=True)
class Plot:
    """A figure with its title, and a caption that says how to read it and serves as its text alternative.

    `name` is its key in `assess.figures`. Users' programs rely on it, so it never changes.
    """

    name: str
    title: str
    caption: str
    figure: "Figure"


@contextmanager
def styled() -> Iterator[None]:
    """Apply the report's matplotlib settings for the length of the block, to one thread at a time."""
    from cycler import cycler
    from matplotlib import rc_context

    with _DRAWING, rc_context(SETTINGS | {"axes.prop_cycle": cycler(color=COLOURS)}):
        yield


def panels(
    count: int = 1, columns: int = 2, height: float = 2.6, **shared: Any
) -> "tuple[Figure, list[Axes]]":
    """A new figure and its `count` axes, in rows that are `height` inches tall. It needs no display."""
    from assess.report.render.canvas import StyledFigure, Ticks

    columns = min(columns, count)
    rows = ceil(count / columns)
    figure = StyledFigure(styled, figsize=(WIDTH, height * rows + 0.4), layout="tight")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    if spoken().code != ENGLISH:
        for axis in (axis for panel in axes for axis in (panel.xaxis, panel.yaxis)):
            axis.set_major_formatter(Ticks(spoken()))
    for spare in range(count, len(axes)):
        axes[spare].remove()
        axes[spare - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


def fan(
    axes: "Axes", x: "Sequence[float] | pd.Series", table: "pd.DataFrame", colour: str = BLUE, **line: Any
) -> None:
    """Draw a median line in its 95% band, from the table's columns q2.5, q50 and q97.5."""
    axes.fill_between(x, table["q2.5"], table["q97.5"], color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, table["q50"], color=colour, **line)


def year_axis(axes: "Axes", most: int = 5) -> None:
    """Label the horizontal axis as years, with round ticks that divide it into at most `most` steps."""
    from matplotlib.ticker import MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel(Note("plots.year"))


def percent_axis(axes: "Axes") -> None:
    """Label the vertical axis, which holds shares, as percentages."""
    from assess.report.render.canvas import Ticks

    axes.yaxis.set_major_formatter(Ticks(spoken(), percent=True))


def label(text: str, width: int = 44) -> str:
    """A user's name for something, cut to about `width` characters and safe to put in a legend.

    Matplotlib would hide a label that starts with an underscore.
    """
    # Spaces that must not break, as within a French number, would be taken for ordinary ones.
    short = shorten(text.translate(_HELD), width, placeholder="…").translate(
        {new: old for old, new in _HELD.items()}
    )
    return (short if short != "…" else text[: width - 1] + "…").replace("_", "\u200b_", text.startswith("_"))
