"""The one place where a note's code and values become words.

`en/AREA.toml` has a table for each level, whose entry NAME words the code `AREA.NAME`. An entry is a template
for `str.format`, or a table of `text` and the `plain` words that a manager's brief uses in its place. Beside
Python's own formats, a field may be:

    {name:quote}          in quotation marks, short and safe to print
    {names:list}          joined by commas; {names:quotes} also quotes each, and {notes:sentences} uses spaces
    {parts:clauses}       joined by semicolons; {names:sum} uses plus signs
    {catch:number}        to three significant figures; {catch:number:2} has two
    {risk:chance}         as a whole percentage, from <1% to >99%; {limit:given} is not rounded
    {words:capital}       with its first letter in upper case; {words:small} has it in lower
    {place:ordinal}       as in 35th
    {names:and}           joined by "and"; also or, quotes_and, quotes_or and quotes_sum
    {names:list:20}       the first 20, and then "and more"; also {names:quotes:20}
    {name:unquoted}       as {name:quote}, without the marks; {name:spaced} has spaces for underscores
    {names:toml}          as a study would write it
    {place:lead}          followed by a colon, if there is one; {remedy:after} and {name:unit} follow a space
    {years:spans}         with runs joined, as in 1990–1992, 1995
    {count:row|rows}      the first word if the number, or the length of the list, takes the singular

Numbers, lists and plurals follow the language that is being spoken, whose words are in `translations/`.
"""

import json
import tomllib
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib.resources import files
from math import floor, isfinite, isnan, log10
from string import Formatter
from typing import Any

from assess.notes.language import ENGLISH, Language, speaking, spoken


class Level(StrEnum):
    """Where a note is shown."""

    ERROR = "error"  # stops the run, as one of an InputError's problems
    PROBLEM = "problem"  # why a fit did not converge
    CAVEAT = "caveat"  # bears on the results, so it goes beside them in the report and the brief
    NOTICE = "notice"  # a choice made for the user, or figures left out, which `assess run` prints too
    ASSUMPTION = "assumption"  # shown by `assess check` and in the report
    FINDING = "finding"  # what a check found, or advises
    NEWS = "news"  # logged while a run goes on
    TEXT = "text"  # a sentence, heading or label of a page, a plot or a drafted study
    PART = "part"  # a phrase that is a value of other notes


@dataclass(frozen=True)
class Wording:
    """A code's level, and its templates for scientists and for managers."""

    level: Level
    text: str
    plain: str


@cache
def catalogue(area: str) -> dict[str, Wording]:
    """The wording of each code in one area, by code."""
    tables = tomllib.loads(files("assess.notes").joinpath("en", f"{area}.toml").read_text(encoding="utf-8"))
    wordings = {}
    for level, entries in tables.items():
        for name, entry in entries.items():
            text, plain = (entry, entry) if isinstance(entry, str) else (entry["text"], entry["plain"])
            wordings[f"{area}.{name}"] = Wording(Level(level), text, plain)
    return wordings


def wording(code: str) -> Wording:
    """Raises KeyError if the catalogue has no such code."""
    return catalogue(code.partition(".")[0])[code]


def every_wording() -> dict[str, Wording]:
    """The wording of every code."""
    areas = (path.name.removesuffix(".toml") for path in files("assess.notes").joinpath("en").iterdir())
    return {code: words for area in sorted(areas) for code, words in catalogue(area).items()}


def has_words(code: str) -> bool:
    """Whether a code that was put together from a name, such as a quantity's, is in the catalogue."""
    return code in catalogue(code.partition(".")[0])


def quote(value: object) -> str:
    """A value as typed, short and safe to print."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    text = "".join(letter if letter.isprintable() else " " for letter in text[:61])
    return f'"{text[:60]}…"' if len(text) > 60 else f'"{text}"'


def spans(numbers: Iterable[int]) -> str:
    """Whole numbers as text with runs joined, so that 1990, 1991, 1992 and 1995 are "1990–1992, 1995"."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    shown = [str(first) if first == last else f"{first}–{last}" for first, last in runs[:20]]
    return ", ".join(shown) + _and_more() * (len(runs) > 20)


def _and_more() -> str:
    return " " + worded("page.and_more", {})


def number(value: float, digits: int = 3) -> str:
    """A number as text, to `digits` significant figures, with no exponent unless it is tiny or vast."""
    if not isfinite(value):
        return "–" if isnan(value) else "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    short = float(f"{value:.{digits}g}")
    size = floor(log10(abs(short)))
    text = f"{short:,.{max(digits - 1 - size, 0)}f}" if -5 <= size < 15 else f"{short:.{digits - 1}e}"
    return spoken().figures(text.replace("-", "−"))


def percent(chance: float) -> str:
    """A chance from 0 to 1 as a whole percentage.

    The ends are "<1%" and ">99%", since draws cannot show that anything is impossible or certain.
    """
    if isnan(chance):
        return "–"
    whole = round(100 * chance)
    return spoken().figures("<1%" if whole < 1 else ">99%" if whole > 99 else f"{whole}%")


class _Fields(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        match format_spec.split("|"):
            case [one, several]:
                count = len(value) if isinstance(value, Sized) else value
                return one if spoken().is_singular(count) else several
            case ["quote"] if spoken().code != ENGLISH:
                return worded("names.quoted", {"title": quote(value)[1:-1]})
            case ["quote"]:
                return quote(value)
            case ["quotes"]:
                return ", ".join(self.format_field(item, "quote") for item in value)
            case ["list"]:
                return ", ".join(map(str, value))
            case ["sentences"]:
                return " ".join(filter(None, value))
            case ["clauses"]:
                return worded("page.semicolon", {}).join(value)
            case ["sum"]:
                return " + ".join(value)
            case ["number"]:
                return number(value)
            case [form] if form.startswith("number:"):
                return number(value, int(form.removeprefix("number:")))
            case ["chance"]:
                return percent(value)
            case ["given"]:
                return spoken().figures(f"{100 * value:.10g}%")
            case ["ordinal"] if spoken().code != ENGLISH:  # these languages say "the percentile 35"
                return spoken().figures(f"{value:g}")
            case ["capital"]:
                return value[:1].upper() + value[1:]
            case ["small"]:
                return value[:1].lower() + value[1:]
            case ["ordinal"]:
                last = value % 10 if value // 10 != 1 else 0
                return f"{value:g}" + {1: "st", 2: "nd", 3: "rd"}.get(last, "th")
            case ["spans"]:
                return spans(value)
            case ["and" | "or" as word]:
                return spoken().joined(list(map(str, value)), word)
            case ["quotes_and" | "quotes_or" | "quotes_sum" as form]:
                return self.format_field(
                    [self.format_field(item, "quote") for item in value], form.removeprefix("quotes_")
                )
            case [form] if form.startswith(("list:", "quotes:")):
                form, most = form.split(":")
                return self.format_field(value[: int(most)], form) + _and_more() * (len(value) > int(most))
            case ["unquoted"]:
                return quote(value)[1:-1]
            case ["spaced"]:
                return value.replace("_", " ")
            case ["toml"]:
                return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
            case ["lead"]:
                return f"{value}: " if value else ""
            case ["unit"] if value and spoken().code != ENGLISH:
                return f"\u00a0{value}"
            case ["after" | "unit"]:
                return f" {value}" if value else ""
        text = format(value, format_spec)
        return spoken().figures(text) if isinstance(value, int | float) else text


def fill(template: str, values: Mapping[str, Any]) -> str:
    """A template's words, with these values in its fields."""
    return _Fields().vformat(template, (), values)


def worded(code: str, values: Mapping[str, Any], *, plain: bool = False) -> str:
    """A code's words in the language that is being spoken, or else wholly in English.

    A translation is always of the `plain` words.
    """
    if (template := spoken().template(code)) is not None:
        return fill(template, values)
    with speaking(Language()):
        return fill(wording(code).plain if plain else wording(code).text, values)
