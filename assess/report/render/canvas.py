"""The class of every figure. It has a module of its own because importing matplotlib is slow."""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from assess.notes.language import Language


class Ticks(ScalarFormatter):
    """Matplotlib's usual labels with a language's decimal mark, or else whole percentages."""

    def __init__(self, language: Language, *, percent: bool = False) -> None:
        super().__init__()
        self.language, self.percent = language, percent

    def __call__(self, x: float, pos: int | None = None) -> str:
        """The label of the tick at this value."""
        return self.language.figures(f"{x:.0%}" if self.percent else super().__call__(x, pos))


class StyledFigure(Figure):
    """A matplotlib figure that keeps the report's style wherever it is drawn, and shows in a notebook.

    Matplotlib makes tick labels only when it draws or measures a figure, from the settings then in force.
    """

    def __init__(self, styled: Callable[[], AbstractContextManager[None]], **options: Any) -> None:
        super().__init__(**options)
        self._styled = styled

    def draw(self, renderer: Any) -> None:
        """Draw the figure under the report's settings."""
        with self._styled():
            super().draw(renderer)

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Any:
        """Measure the figure under the report's settings, in inches."""
        with self._styled():
            return super().get_tightbbox(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been started, and this one always."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()
