"""Standardise a study's logbooks, with no assessment."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from assess import deadline
from assess.errors import InputError
from assess.logbooks.standardise import Standardised
from assess.logbooks.store import standardised
from assess.notes import Note
from assess.results import format, notices
from assess.results.folder import located
from assess.results.guard import Guard
from assess.results.signatures import is_our_page, is_our_table
from assess.results.tables import LOGBOOK_TABLES
from assess.study.load import StudyLike
from assess.workflow.prepare import with_sampling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = "standardisation.html"
FILES = {stem: f"{stem}.csv" for stem in LOGBOOK_TABLES}


@dataclass(frozen=True)
class Indices:
    """Every logbook's `tables` by file stem, with the `notes` on what was assumed or left out."""

    tables: dict[str, pd.DataFrame]
    notes: list[Note]
    problems: list[Note]

    @classmethod
    def of(cls, logbooks: Iterable[Standardised]) -> "Indices":
        logbooks = list(logbooks)
        parts = {
            stem: [logbook.tables[stem] for logbook in logbooks if stem in logbook.tables]
            for stem in LOGBOOK_TABLES
        }
        tables = {stem: pd.concat(pieces, ignore_index=True) for stem, pieces in parts.items() if pieces}
        return cls(
            tables,
            list(dict.fromkeys(x for logbook in logbooks for x in logbook.notes)),
            [x for logbook in logbooks for x in logbook.problems],
        )

    @property
    def converged(self) -> bool:
        """Whether the chains of every logbook's model can be trusted."""
        return not self.problems

    def figures(self) -> "dict[str, Figure]":
        """The plots of the page, under names such as "index_divers"."""
        from assess.report.logbooks.plots import blocks
        from assess.report.render.style import Plot, styled

        with styled():
            return {plot.name: plot.figure for plot in blocks(self.tables) if isinstance(plot, Plot)}

    def __repr__(self) -> str:
        table = self.tables["standardised_index"][["series", "year", "index", "se_log", "nominal", "records"]]
        lines = [table.to_string(index=False, float_format="{:.3f}".format), "", *self.notes]
        return "\n".join([*lines, *notices.alarms(self.problems)])


def standardise(
    study: StudyLike,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    time_limit: float | None = None,
) -> Indices:
    """The index of each of the study's logbooks. Their tables and page are saved in any folder `out`."""
    study, folder = with_sampling(study, seed, time_limit), None if out is None else located(out)
    if not study.logbooks:
        raise InputError(Note("run.no_logbooks", source=study.source, key="logbooks"))
    if folder and (folder.is_file() or format.read_record(folder)):
        raise InputError(Note("run.folder_taken", folder=folder))
    guard = Guard.of(study)
    guard.require([folder / name for name in (PAGE, *FILES.values())] if folder else [], _is_ours)
    with deadline.whole_run(time_limit):
        if len(study.logbooks) > 1:  # so that a fault in the last is found before the first is sampled
            for name in study.logbooks:
                standardised(study, name, rough=True)
        indices = Indices.of(standardised(study, name) for name in study.logbooks)
    if folder:
        tables = {FILES[stem]: format.table_bytes(table) for stem, table in indices.tables.items()}
        files = dict.fromkeys(FILES.values()) | tables | {PAGE: _page(indices, study.title)}
        guard.write({folder / name: content for name, content in files.items()}, _is_ours)
    notices.warn_of(indices.problems)
    return indices


def _is_ours(path: Path) -> bool:
    """A table with our columns may be the user's own, unless our page is beside it."""
    return is_our_page(path.with_name(PAGE)) and (path.name == PAGE or is_our_table(path))


def _page(indices: Indices, title: str) -> bytes:
    from assess.report.logbooks import plots as logbook_plots
    from assess.report.render import page
    from assess.report.render.web import as_html

    alarm = page.alarm(indices.problems)
    chapters = page.chapters({Note("report.indices"): logbook_plots.blocks(indices.tables)})
    return as_html(
        page.Document(Note("report.standardisation"), title, alarm, [*indices.notes], chapters, "")
    )
