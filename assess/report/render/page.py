"""The blocks that pages are made of, and the HTML that they become."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import pandas as pd

from assess.notes import Note
from assess.report.render.style import Plot

MOST_ROWS = 120
UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")  # XML cannot hold these


@dataclass(frozen=True)
class PageTable:
    """A table of a page, with every cell as text. A `folded` one is closed until the reader opens it."""

    caption: str
    columns: list[str]
    rows: list[list[str]]
    folded: bool = False
    kind: str = "table"


@dataclass(frozen=True)
class Picture:
    """A plot of a page, drawn as SVG."""

    title: str
    caption: str
    svg: str
    kind: str = "picture"


@dataclass(frozen=True)
class Points:
    """A numbered list, in which each point is a heading of a few words and its text."""

    points: list[tuple[str, str]]
    kind: str = "points"


Block = str | PageTable | Picture | Points
Blocks = Iterator[Block | Plot | None]  # as a section gives them, before its plots are drawn


@dataclass(frozen=True)
class Chapter:
    """A heading, with the paragraphs, tables and pictures under it."""

    heading: str
    blocks: list[Block] = field(default_factory=list)


def table(caption: str, cells: pd.DataFrame, *, folded: bool = False) -> PageTable:
    """Turn a DataFrame into a table of a page. A long one is cut short, and its caption says so."""
    if len(cells) > MOST_ROWS:
        caption = Note("page.cut_short", caption=caption, shown=MOST_ROWS, rows=len(cells))
    cells = cells.head(MOST_ROWS).astype(str)
    return PageTable(caption, list(map(str, cells)), cells.to_numpy().tolist(), folded)


def picture(plot: Plot) -> Picture:
    """Draw a plot as SVG, with its title and caption."""
    text = io.StringIO()
    with warnings.catch_warnings():
        # Text stays text, so the reader's own fonts supply what ours lack.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if engine := plot.figure.get_layout_engine():
            # Laid out here, since savefig would draw the whole figure once more to do it.
            engine.execute(plot.figure)
            plot.figure.set_layout_engine(None)
        plot.figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return Picture(plot.title, plot.caption, UNPRINTABLE.sub(" ", text.getvalue()))


def section(heading: str, blocks: Iterable[Block | Plot | None]) -> Chapter:
    """Make a chapter of these blocks, drawing the plots and leaving out whatever is empty or None."""
    return Chapter(heading, [picture(b) if isinstance(b, Plot) else b for b in blocks if b])


@cache
def _templates() -> Any:
    import jinja2

    loader = jinja2.PackageLoader("assess.report.render")
    templates = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.globals["Note"] = Note
    templates.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    return templates


def html(template: str, **values: Any) -> str:
    """Fill in one of the HTML templates with these values, which are escaped."""
    return _templates().get_template(template).render(**values)
