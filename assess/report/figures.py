"""The figures of the report and the brief, for Python users."""

from typing import TYPE_CHECKING

from assess.notes.language import Language, speaking
from assess.report import brief, report
from assess.report.render.style import Plot, styled
from assess.results.language import in_language, language_of
from assess.results.results import Results, require_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(results: Results, *, language: str | None = None) -> "dict[str, Figure]":
    """Every figure of the report and the brief, as a new matplotlib figure under a name such as "kobe".

    A figure that the results have no data for is left out. A game's own figure carries the game's name, as
    in "payoffs_game". The brief's are in its language, or in the one given. For an alternative's figures,
    pass `results.alternatives[name]`.
    """
    require_results(results)
    by_name: dict[str, Figure] = {}
    of_brief = language_of(in_language(results, language))
    for contents, tongue in ((report.contents, Language()), (brief.contents, of_brief)):
        with styled(), speaking(tongue):
            for blocks in contents(results).values():
                for plot in (block for block in blocks if isinstance(block, Plot)):
                    plot.figure.set_label(plot.title)
                    by_name[plot.name] = plot.figure
    return by_name
