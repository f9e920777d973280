"""The figures of the report and the brief, for Python users."""

from typing import TYPE_CHECKING

from assess.report import brief, report
from assess.report.render.style import Plot, styled
from assess.results.results import Results, require_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(results: Results) -> "dict[str, Figure]":
    """Every figure of the report and the brief, as a new matplotlib figure under a name such as "kobe".

    A figure that the results have no data for is left out. A game's own figure carries the game's name, as
    in "payoffs_game". For an alternative's figures, pass `results.alternatives[name]`.
    """
    require_results(results)
    by_name: dict[str, Figure] = {}
    with styled():
        for blocks in (*report.contents(results).values(), *brief.contents(results).values()):
            for plot in (block for block in blocks if isinstance(block, Plot)):
                plot.figure.set_label(plot.title)
                by_name.setdefault(plot.name, plot.figure)  # the brief repeats the report's catches
    return by_name
