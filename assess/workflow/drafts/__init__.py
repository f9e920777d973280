"""A first study for a user's files, with comments that say what was found and what is still to settle."""

from pathlib import Path

from assess.errors import InputError
from assess.readers.ages import lowestoft_files
from assess.readers.series.companions import catch_file_in
from assess.workflow.drafts import ages, logbook, series
from assess.workflow.drafts.text import Draft, key_line

__all__ = ["Draft", "study_template"]


def study_template(source: Path, study_folder: Path) -> Draft:
    """The text of a commented study for a table, a logbook or Lowestoft files, to be saved in `study_folder`.

    A column whose role is in doubt is left for the user to name, since a guess could pass unnoticed.
    """
    title = key_line("title", source.resolve().stem)
    if source.is_dir() or lowestoft_files.is_index(source):
        try:
            return ages.of_lowestoft(title, source, study_folder)
        except InputError:
            if (catch_file := catch_file_in(source)) is None:
                raise
            source = catch_file
    for draft in (logbook.draft, ages.of_table):
        if text := draft(title, source, study_folder):
            return text
    return series.draft(title, source, study_folder)
