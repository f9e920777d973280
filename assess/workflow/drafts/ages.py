"""A first study for Lowestoft files, or for a table of catch at age."""

from pathlib import Path

import pandas as pd

from assess.notes import Note
from assess.readers.ages import lowestoft_files
from assess.readers.ages.at_age import FEWEST_AGES
from assess.readers.ages.lowestoft import BIOMASS, read_surveys
from assess.readers.ages.lowestoft_files import SURVEYS
from assess.readers.ages.sheets import could_be_catch, tables_at_age
from assess.readers.meaning.roles import is_total
from assess.readers.series.companions import tables_in
from assess.readers.table.grid import read_bytes
from assess.study.names import listed, plain, words
from assess.workflow.drafts.text import Draft, comment, key_line, question, relative

# The words by which a file or a sheet is named for each table. The first key that fits takes it.
NAMED = {
    "stock_weights": {"west", "sw", "stockwt", "stock"},
    "catch_weights": {"weca", "cw", "weight", "weights", "wt", "waa", "poids", "peso", "pesos"},
    "maturity": {"maturity", "mat", "mo", "matprop", "maturite", "madurez", "maturidade"},
    "natural_mortality": {"mortality", "nm", "m", "natmor", "mortalite", "mortalidad", "mortalidade"},
    "survey": {"survey", "surveys", "index", "indices", "cpue", "tuning", "campagne"},
    "catch_numbers": {"catch", "canum", "cn", "caa", "numbers", "landings", "captures", "capturas"},
}
OTHER_MORTALITY = {"fishing", "total", "f", "z", "peche", "pesca", "discard"}


def of_lowestoft(title: str, source: Path, study_folder: Path) -> Draft:
    """A catch-at-age study for a Lowestoft folder or index file."""
    files, notes = lowestoft_files.find_files(source, file := relative(source, study_folder))
    catch = lowestoft_files.read_file(files["catch_numbers"], files["catch_numbers"].name).frame
    held = [Note("draft.holds", file=path.name, quantity=quantity) for quantity, path in files.items()]
    lines = [line for text in (*held, *notes) for line in comment(text)]
    surveys: list[str] = []
    if path := files.get(SURVEYS):
        for survey in read_surveys(read_bytes(path, path.name), path.name)[0]:
            name, oldest = listed([survey.name])[1:-1], survey.frame.columns[-1]
            if oldest == BIOMASS:
                surveys += comment(Note("draft.biomass_index"))
                surveys.append(f'# surveys.{name}.measures = "exploitable-biomass"')
            elif oldest < catch.columns[-1] and not survey.plus_group:
                surveys.append(Note("draft.plus_group", name=name, age=oldest))
    return _draft(title, [key_line("lowestoft", file), *lines, *surveys], catch)


def _draft(title: str, lines: list[str], catch: pd.DataFrame) -> Draft:
    ages, horizon = str([int(catch.columns[0]), int(catch.columns[-1])]), catch.index[-1] + 15
    return Draft.of(
        Note("draft.at_age", title=title, data="\n".join(lines), ages=ages, horizon=horizon), lines
    )


def of_table(title: str, source: Path, study_folder: Path) -> Draft | None:
    """The same for a table by year and age, with those beside it that are named for its biology."""
    tables = _tables(source, study_folder)
    if not (catches := _catches(source, tables)):
        return None
    catch = tables[catches[0]]
    for path in tables_in(source.parent):
        tables |= _tables(path, study_folder) if _key_for(path.stem) and not path.samefile(source) else {}
    beside, given = _beside(source, catch, {name: x for name, x in tables.items() if name not in catches})
    lines, fleets = _catch_lines(catches)
    parts = [_draft(title, lines + beside, catch), *fleets]
    if biology := _stand_ins(catch, given):
        parts[0] = parts[0].replace(title, f"{title}\ncautions = {listed([Note('draft.stand_ins')])}", 1)
        parts += ["[biology]", *question(Note("draft.biology")), *biology, ""]
    return Draft.of("\n".join(parts), [*beside, *parts])


def _title(name: str) -> str:
    """The sheet of a table, or else its file's stem."""
    return name.rpartition("#")[2] if "#" in name else Path(name).stem


def _catches(source: Path, tables: dict[str, pd.DataFrame]) -> list[str]:
    """The tables of the file that hold its catch: one that is named so, or else one for each fleet."""
    if len(tables) == 1:
        fits = _key_for(source.stem) in (None, "catch_numbers") and not _are_seasons(*tables.values())
        return list(tables) * fits
    tables = {name: x for name, x in tables.items() if not {"stock", "population"} & set(words(_title(name)))}
    named = [name for name in tables if _key_for(_title(name)) == "catch_numbers"]
    parts = named or [name for name, x in tables.items() if not _key_for(_title(name)) and could_be_catch(x)]
    return [name for name in parts if not is_total(_title(name))] or parts


def _are_seasons(frame: pd.DataFrame) -> bool:
    """Columns 1 to 4 or 1 to 12 that hold much the same catch are quarters or months, and not ages."""
    numbered = list(frame.columns) in (list(range(1, 5)), list(range(1, 13)))
    return numbered and bool(frame.mean().max() < 2 * frame.mean().min())


def _catch_lines(catches: list[str]) -> tuple[list[str], list[str]]:
    """The line of [data] for one table, or the sections of [fleets] for several."""
    if len(catches) == 1:
        return [key_line("catch_numbers", catches[0])], []
    sections = question(Note("draft.fleets"))
    for name in catches:
        sections += [f"[fleets.{listed([_title(name)])[1:-1]}]", key_line("catch_numbers", name), ""]
    return [], sections


def _beside(source: Path, catch: pd.DataFrame, tables: dict[str, pd.DataFrame]) -> tuple[list[str], set[str]]:
    """The lines for the other tables, and the keys that those give."""
    keys, ours = {name: _key_for(_title(name)) for name in tables}, _subject(source.stem)
    lines: list[str] = []
    given = set()
    for name, key in keys.items():
        theirs = _subject(Path(name.partition("#")[0]).stem)
        if ours and theirs and not ours & theirs:  # it is named for another stock
            continue
        if key == "survey":
            lines += question(Note("draft.survey", file=name))
            lines.append(f"# surveys.{plain(_title(name))} = {{ {key_line('file', name)}, timing = 0.5 }}")
        elif key in (None, "catch_numbers"):
            if "#" in name and could_be_catch(tables[name]):
                lines += question(Note("draft.more_catch", file=name))
        elif key and list(keys.values()).count(key) == 1 and set(catch) <= set(tables[name]):
            say = question if theirs - ours else comment
            lines += [*say(Note("draft.named_for", quantity=key)), key_line(key, name)]
            given.add(key)
    return lines, given


def _subject(name: str) -> set[str]:
    """The words of a file's name that may tell its stock."""
    return set(words(name)) - {"at", "age", "ages", "mean", "natural", "data"}.union(*NAMED.values())


def _stand_ins(catch: pd.DataFrame, given: set[str]) -> list[str]:
    """Lines of [biology] that let `assess check` show the data, for what no table gives."""
    lines = {
        "natural_mortality": "natural_mortality = { range = [0.1, 0.4] }",
        "maturity": f"maturity = {{ first_age = {catch.columns[len(catch.columns) // 3]} }}",
        "catch_weights": f"weight = {[1] * len(catch.columns)}",
    }
    given = given | ({"catch_weights"} if "stock_weights" in given else set())
    return [line for key, line in lines.items() if key not in given]


def _key_for(name: str) -> str | None:
    said = set(words(name))
    if said & NAMED["natural_mortality"] and said & OTHER_MORTALITY:
        return None
    key = next((key for key, named in NAMED.items() if said & named), None)
    weighed = said & (NAMED["catch_weights"] | {"west", "sw", "stockwt"})
    return _key_for("_".join(said - {"stock"})) if key == "stock_weights" and not weighed else key


def _tables(path: Path, study_folder: Path) -> dict[str, pd.DataFrame]:
    """A file's tables by year and age, under the names by which a study would call them."""
    file = relative(path, study_folder)
    return {
        f"{file}#{sheet}" if sheet else file: frame
        for sheet, frame in tables_at_age(path).items()
        if frame.shape[1] >= FEWEST_AGES
    }
