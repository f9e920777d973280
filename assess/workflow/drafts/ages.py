"""A first study for Lowestoft files, or for a table of catch at age."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from assess.errors import InputError
from assess.notes import Note
from assess.readers.ages import lowestoft_files
from assess.readers.ages.at_age import FEWEST_AGES
from assess.readers.ages.lowestoft import BIOMASS, read_surveys
from assess.readers.ages.lowestoft_files import SURVEYS
from assess.readers.ages.sources import by_age
from assess.readers.series.companions import tables_in
from assess.readers.table.grid import read_bytes
from assess.readers.table.table import read_table
from assess.study.data import Reading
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
    catches = [
        name for name in tables if len(tables) == 1 or _key_for(name.rpartition("#")[2]) == "catch_numbers"
    ]
    if len(catches) != 1 or (len(tables) == 1 and _key_for(source.stem) not in (None, "catch_numbers")):
        return None
    catch, lines, given = tables.pop(catches[0]), [key_line("catch_numbers", catches[0])], set()
    for path in tables_in(source.parent):
        tables |= _tables(path, study_folder) if _key_for(path.stem) and not path.samefile(source) else {}
    keys = {name: _key_for(name.rpartition("#")[2] if "#" in name else Path(name).stem) for name in tables}
    for name, key in keys.items():
        if key == "survey":
            lines += question(Note("draft.survey", file=name))
            survey = plain(Path(name.replace("#", "/")).stem)
            lines.append(f"# surveys.{survey} = {{ {key_line('file', name)}, timing = 0.5 }}")
        elif (
            key
            and key != "catch_numbers"
            and list(keys.values()).count(key) == 1
            and set(catch) <= set(tables[name])
        ):
            lines += [*comment(Note("draft.named_for", quantity=key)), key_line(key, name)]
            given.add(key)
    draft = _draft(title, lines, catch)
    if not (biology := _stand_ins(catch, given)):
        return draft
    caution = "cautions = " + listed([Note("draft.stand_ins")])
    asked = question(Note("draft.biology"))
    return Draft.of(
        "\n".join([draft.replace(title, f"{title}\n{caution}", 1), "[biology]", *asked, *biology, ""]), asked
    )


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
    key = next((key for key, named in NAMED.items() if said & named), None)
    weighed = said & (NAMED["catch_weights"] | {"west", "sw", "stockwt"})
    return _key_for("_".join(said - {"stock"})) if key == "stock_weights" and not weighed else key


def _tables(path: Path, study_folder: Path) -> dict[str, pd.DataFrame]:
    """A file's tables by year and age, under the names by which a study would call them."""
    file, sheets, tables = relative(path, study_folder), [None], {}
    try:
        read_table(path)
    except InputError as error:
        sheets = [
            sheet
            for note in error.problems
            if note.code == "table.several_sheets"
            for sheet in note.values["sheets"]
        ]
    for sheet in sheets:
        with suppress(InputError):
            if (frame := by_age(read_table(path, Reading(sheet=sheet))).frame).shape[1] >= FEWEST_AGES:
                tables[f"{file}#{sheet}" if sheet else file] = frame
    return tables
