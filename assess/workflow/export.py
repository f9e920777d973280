"""The brief and the report as Word files, with each figure and table as a file of its own."""

from pathlib import Path

import pandas as pd

from assess.inference.progress import announce
from assess.notes import Note
from assess.notes.language import catalogue_file
from assess.results.folder import located
from assess.results.format import file_names, table_bytes
from assess.results.guard import Guard, never
from assess.results.handover import hand_over
from assess.results.language import in_language, require_language
from assess.results.results import Results
from assess.workflow.saved import as_saved

LISTING = "export.json"


def export(
    results: Results | str | Path,
    out: str | Path,
    *,
    language: str | None = None,
    catalogue: str | Path | None = None,
) -> list[Path]:
    """Write brief.docx, report.docx, `figures/` and `tables/` into the folder `out`, and return their paths.

    `results` may be a result's folder, which is not altered. The brief is in its own language or in
    `language`, with the corrections in the file `catalogue`.
    """
    from assess.report import brief, report
    from assess.report.render.word import as_word

    results = in_language(as_saved(results), language, catalogue)
    announce(Note("results.drawing"))
    documents = {"report": report.document(results), "brief": brief.document(results)}
    files = {f"{name}.docx": as_word(document) for name, document in documents.items()}
    pictures = {
        picture.plot.name: picture for document in documents.values() for picture in document.pictures
    }
    for name, stem in file_names(pictures).items():
        files |= {
            f"figures/{stem}.png": pictures[name].png,
            f"figures/{stem}.svg": pictures[name].svg.encode(),
        }
    tables = results.tables | {
        f"{name}-table-{number}": pd.DataFrame(table.rows, columns=table.columns)
        for name, document in documents.items()
        for number, table in enumerate(document.tables, 1)
    }
    files |= {f"tables/{stem}.csv": table_bytes(table) for stem, table in tables.items()}
    return hand_over(files, located(out) / LISTING, Guard.of(results.study))


def copy_catalogue(language: str, out: str | Path | None = None) -> Path:
    """Copy a language's catalogue for correcting, by default to `LANGUAGE.po`, and return its path."""
    require_language(language, foreign=True)
    Guard().write({(path := Path(out or f"{language}.po")): catalogue_file(language)}, never)
    return path
