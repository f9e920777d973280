"""Column names, however they are capitalised, spaced, accented or given units."""

import json
import re
import unicodedata
from collections.abc import Iterable

# In order of preference.
YEAR = (
    "year", "years", "yr", "yrs", "yy", "annee", "an", "ano", "anno", "jahr", "jaar", "ar", "aar", "rok",
    "год", "year_age", "fishing_year", "fishyear", "season", "time", "timec",
    "yearc", "tsyear", "period",
)  # fmt: skip
STOCK = ("stock", "stock_id", "stockid", "stock_name")
SERIES = (
    "series", "variable", "name", "quantity", "key", "type", "measure", "indicator", "index", "fleet",
    "gear", "sector", "survey", "age", "slot", "qname",
)  # fmt: skip
PART_OF_YEAR = ("month", "quarter", "qtr", "week", "semester", "half", "season")
TOTAL = ("total", "totals", "totale", "totaal", "grand", "sum", "summe", "suma", "gesamt", "mean", "average")

_UNITS = {
    "t": ("t", "mt", "tonnes", "tonne", "tons", "metric_tons", "metric_tonnes", "toneladas",
          "tonnes_live_weight"),
    "kt": ("kt", "000_t", "000t", "1000_t", "1000t", "000_tonnes", "1000_tonnes", "thousand_tonnes",
           "thousand_metric_tons"),
    "kg": ("kg", "kilograms"),
    "lb": ("lb", "lbs", "pounds"),
    "1000 lb": ("000_lb", "1000_lb", "000_lbs", "1000_lbs"),
}  # fmt: skip
_TONNES = {"t": 1.0, "kt": 1e3, "kg": 1e-3, "lb": 0.45359237e-3, "1000 lb": 0.45359237}
_TONNES |= dict.fromkeys(("million_t", "million_tonnes"), 1e6) | dict.fromkeys(
    ("thousand_t", "kilotonnes"), 1e3
)
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings}
_UNIT_SUFFIX = re.compile(rf"_(?:in_|en_)?({'|'.join(_UNIT_OF)})$")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def plain(name: object) -> str:
    """A name in lower case, with no accents and with underscores between words, as in annee_de_peche."""
    letters = unicodedata.normalize("NFKD", str(name)[:200].replace("+", " plus "))
    kept = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return re.sub(r"[\W_]+", "_", kept.casefold()).strip("_")


def bare(name: object) -> str:
    """The plain name without its units: "Catch (t)" and catch_t are catch."""
    return _UNIT_SUFFIX.sub("", plain(_BRACKETS.sub(" ", str(name)[:200]))) or plain(name)


def words(name: str) -> list[str]:
    """The words of a name without its units, however they are joined: catchTrawl2 has catch, trawl and 2."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d_])(?=[0-9])", " ", name[:200])
    return bare(spaced).split("_")


def listed(names: Iterable[str]) -> str:
    """Names as a TOML list, to be copied into a study."""
    return json.dumps(list(names), ensure_ascii=False).replace("\x7f", "\\u007f")


def unit(name: str) -> str | None:
    """The unit of weight that a column's name ends with, if any."""
    suffix = _UNIT_SUFFIX.search("_" + plain(name))
    return _UNIT_OF[suffix[1]] if suffix else None


def tonnes_in(label: str) -> float | None:
    """The tonnes in one of a study's `unit`, or None if that is no weight that is known by name."""
    return (
        _TONNES.get(_UNIT_OF.get(plain(label), plain(label))) if label != "Mt" else None
    )  # mega, or metric?


def matches(name: str, columns: Iterable[str]) -> list[str]:
    """The columns that `name` means, by the strictest spelling that finds any."""
    columns = list(columns)
    wanted = plain(name)
    return (
        [column for column in columns if column == name]
        or [column for column in columns if wanted and plain(column) == wanted]
        or [column for column in columns if wanted and bare(column) == wanted]
    )
