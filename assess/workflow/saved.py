"""Save results with their reports, and open them again."""

from os import PathLike
from pathlib import Path

from assess.errors import InputError
from assess.inference.progress import announce
from assess.notes import Note
from assess.results import format
from assess.results.fits import Fits
from assess.results.folder import located
from assess.results.guard import Guard
from assess.results.language import in_language
from assess.results.results import Results, require_results


def write(results: Results, folder: Path, reports: bool, fits: dict[str, Path] | None = None) -> None:
    """Fill an empty folder with a result. `fits` are saved posteriors to copy, by fit key."""
    if reports:
        from assess.report.write import write_reports

        write_reports(results, folder)
    announce(Note("results.saving"))
    format.write(results, folder, fits)


def save_results(
    results: Results,
    out: str | Path,
    *,
    reports: bool = True,
    language: str | None = None,
    catalogue: str | Path | None = None,
) -> None:
    """Write the result folder, with its reports drawn afresh. It appears whole or not at all.

    The brief is in `language`, if one is given, with the corrections in the file `catalogue`.
    """
    results = in_language(results, language, catalogue)
    with Guard.of(results.study).result(located(out)) as new:
        write(results, new, reports)


def save_back(results: Results, out: Path, reports: bool) -> None:
    """Into the folder that they came from, whose posteriors are quicker to copy than to write again."""
    with Guard().result(folder := located(out)) as new:
        write(results, new, reports, Fits(folder).files)


def open_to_replace(folder: Path) -> Results:
    """A saved result, once it is known that work on it could be saved back."""
    results = as_saved(folder)
    Guard().require_result(located(folder), results.alternatives)
    return results


def as_saved(given: Results | str | Path) -> Results:
    """These results, or those in this folder. Raises InputError if any of their tables was edited."""
    if not isinstance(given, str | PathLike):
        require_results(given)
        return given
    places = [located(given), *sorted(located(given).glob("alternatives/*"))]
    if edited := [place / name for place in places for name in format.edited_tables(place)]:
        raise InputError(Note("results.edited_table", file=edited[0]))
    return open_results(given)


def open_results(folder: str | Path) -> Results:
    """A saved result. It needs none of the study's input files."""
    return format.read(located(folder))
