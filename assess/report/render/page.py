"""The description of a document, from which its HTML, its PDF and its Word file are all made."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import pandas as pd

from assess.notes import Note
from assess.notes.language import spoken
from assess.report.render.style import Plot, styled
from assess.results.signatures import MAKER

MOST_ROWS = 120
UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # XML cannot hold these
DOTS_PER_INCH = 200
Tone = Literal["", "good", "unsure", "bad", "chosen"]
# Each tone's fill and ink. The three of a status run from light to dark, so that they differ in grey too.
TONES = {
    "good": ("#d5f0e3", "#1f2933"),
    "unsure": ("#f0a830", "#1f2933"),
    "bad": ("#9c2a00", "#ffffff"),
    "chosen": ("#e3f1fa", "#1f2933"),
}
# The edge and the fill of each kind of panel.
PANELS = {
    "problem": ("#d55e00", "#fbe9de"),
    "caution": ("#e69f00", "#fdf5e3"),
    "lead": ("#0072b2", "#e3f1fa"),
}


@dataclass(frozen=True)
class PageTable:
    """A table of a page, with every cell as text, and with `tones` in the same layout if it has colours.

    On a screen a `folded` one is closed until the reader opens it, and on a phone each row of a `stacked` one
    is a list of its own. Any other with tones is by year, and a phone shows its last three.
    """

    caption: str
    columns: list[str]
    rows: list[list[str]]
    folded: bool = False
    stacked: bool = False
    tones: Sequence[Sequence[Tone]] = ()
    kind: str = "table"

    def tone(self, row: int, column: int) -> Tone:
        """The tone of one cell."""
        return self.tones[row][column] if self.tones else ""


@dataclass(frozen=True)
class Picture:
    """A plot of a page, laid out and drawn as SVG."""

    plot: Plot
    svg: str
    kind: str = "picture"

    @cached_property
    def png(self) -> bytes:
        """The same picture as pixels."""
        image = io.BytesIO()
        with _drawing():
            self.plot.figure.savefig(image, format="png", dpi=DOTS_PER_INCH, metadata={"Software": MAKER})
        return image.getvalue()


@dataclass(frozen=True)
class Panel:
    """Lines that stand out in a coloured box. The first line of a lead or a problem is in bold."""

    look: Literal["problem", "caution", "lead"]
    lines: Sequence[str]
    kind: str = "panel"

    def __bool__(self) -> bool:
        return bool(self.lines)


@dataclass(frozen=True)
class Points:
    """A list with a bullet for each item."""

    lines: Sequence[str]
    kind: str = "points"

    def __bool__(self) -> bool:
        return bool(self.lines)


Block = str | PageTable | Picture | Panel | Points
Blocks = Iterator[Block | Plot | None]  # as a section gives them, before its plots are drawn
Contents = Mapping[Note, Iterable[Block | Plot | None]]  # by heading


@dataclass(frozen=True)
class Chapter:
    """A heading, with the paragraphs, tables and pictures under it. On paper it may start a `new_page`."""

    heading: str
    blocks: list[Block]
    new_page: bool = False


@dataclass(frozen=True)
class Document:
    """All that a document says. Its `alarm` stands above the title, and its `opening` under it."""

    kind: str
    title: str
    alarm: Panel
    opening: list[Block]
    chapters: list[Chapter]
    footer: str
    language: str = field(default_factory=lambda: spoken().code)
    figure_word: str = field(default_factory=lambda: Note("page.figure_word"))
    table_word: str = field(default_factory=lambda: Note("page.table_word"))

    @property
    def pictures(self) -> list[Picture]:
        """The pictures, in the order of their numbers."""
        return [block for part in self.chapters for block in part.blocks if isinstance(block, Picture)]

    @property
    def tables(self) -> list[PageTable]:
        """The tables, in the order of their numbers."""
        return [block for part in self.chapters for block in part.blocks if isinstance(block, PageTable)]

    def number(self, block: PageTable | Picture) -> int:
        """The number of a table or a picture among its kind, from 1."""
        alike = self.tables if isinstance(block, PageTable) else self.pictures
        return next(place for place, other in enumerate(alike, 1) if other is block)

    def label(self, block: PageTable | Picture) -> str:
        """What the text calls a table or a picture, such as "Table 2"."""
        return f"{self.table_word if isinstance(block, PageTable) else self.figure_word} {self.number(block)}"


def alarm(problems: Sequence[str]) -> Panel:
    """The panel for these problems of convergence, which is empty if there are none."""
    return Panel("problem", [Note("page.not_converged"), *problems] if problems else [])


def table(caption: str, cells: pd.DataFrame, *, folded: bool = False, stacked: bool = False) -> PageTable:
    """Turn a DataFrame into a table of a page. A long one is cut short, and its caption says so."""
    if len(cells) > MOST_ROWS:
        caption = Note("page.cut_short", caption=caption, shown=MOST_ROWS, rows=len(cells))
    rows = [list(map(str, row)) for row in cells.head(MOST_ROWS).to_numpy(object)]
    return PageTable(caption, list(map(str, cells)), rows, folded, stacked)


@contextmanager
def _drawing() -> Iterator[None]:
    with styled(), warnings.catch_warnings():
        # In SVG text stays text, so the reader's own fonts supply what ours lack.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def picture(plot: Plot) -> Picture:
    """Lay out a plot, and draw it as SVG."""
    text = io.StringIO()
    with _drawing():
        if engine := plot.figure.get_layout_engine():
            # Laid out here, since savefig would draw the whole figure once more to do it.
            engine.execute(plot.figure)
            plot.figure.set_layout_engine(None)
        plot.figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return Picture(plot, UNPRINTABLE.sub(" ", text.getvalue()))


def chapters(contents: Contents, new_pages: Iterable[str] = ()) -> list[Chapter]:
    """The chapters that have anything to say, with their plots drawn.

    `new_pages` are the codes of the headings that start a page.
    """
    with styled():
        drawn = {
            heading: [picture(block) if isinstance(block, Plot) else block for block in blocks if block]
            for heading, blocks in contents.items()
        }
    return [
        Chapter(heading, blocks, heading.code in new_pages) for heading, blocks in drawn.items() if blocks
    ]
