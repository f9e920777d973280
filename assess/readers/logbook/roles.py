"""What each column of a logbook seems to be, for a first study. A study itself names its columns."""

from dataclasses import dataclass

import numpy as np

from assess.readers import vocabulary
from assess.readers.logbook import hints
from assess.readers.logbook.rows import Rows
from assess.readers.table import cells
from assess.study.names import plain, unit, words

_CAUGHT = {
    "kg",
    "kgs",
    "kilos",
    "weight",
    "wt",
    "poids",
    "peso",
    "number",
    "count",
    "density",
    "biomass",
    "lbs",
}
_SPENT = {"hours", "hour", "hrs", "heures", "horas", "minutes", "mins", "minutos", "duration", "dur", "duree"}
_SPENT |= {"duracion", "duracao", "soak", "hooks", "hamecons", "anzuelos", "anzois", "pots", "traps", "days"}
_SPENT |= {"h", "min", "swept"}
_POSITION = {"lat", "latitude", "latitud", "lon", "long", "longitude", "longitud"}
MOST_LEVELS, MOST_RANDOM = 30, 1_500
FEWEST_RANDOM = 5  # levels, from which their SD can be estimated


@dataclass(frozen=True)
class Roles:
    """Columns that are headed as `catches` and as `efforts`, and other `measures`, the most variable first.

    `factors` and `random` could be terms, and so could the `unknown`, which may also name species or units.
    """

    catches: list[str]
    efforts: list[str]
    measures: list[str]
    factors: list[str]
    random: list[str]
    unknown: list[str]

    @classmethod
    def of(cls, rows: Rows, times: list[str]) -> "Roles":
        """Of every column but those of `times`."""
        free = [name for name in rows.columns if name not in times and not _POSITION & set(words(name))]
        numeric = [name for name in free if _is_numeric(rows, name)]
        efforts = [name for name in numeric if _is_effort(name)]
        amounts = [
            name
            for name in numeric
            if name not in efforts and not hints.suggests(name, "identity", "time", "setting")
        ]
        catches = [name for name in amounts if _is_catch(name)]
        rest = [
            name
            for name in free
            if name not in (*catches, *efforts)
            and not hints.suggests(name, "species", "size", "sex", "haul", "time")
            and not hints.heads_units(name)
        ]
        spread = {
            name: _spread(rows.figures(name))
            for name in amounts
            if name in rest and len(rows.columns[name].cells) > 4
        }
        counts = {
            name: len(rows.columns[name].cells)
            for name in rest
            if rows.columns[name].where(cells.is_missing).mean() < 0.1
        }
        terms = {
            name: count for name, count in counts.items() if 1 < count <= min(MOST_RANDOM, len(rows) / 4)
        }
        random = [
            name
            for name, count in terms.items()
            if hints.suggests(name, "identity") and count >= FEWEST_RANDOM
        ]
        few = [name for name, count in terms.items() if count <= MOST_LEVELS and name not in random]
        factors = [
            name
            for name in few
            if hints.suggests(name, "identity", "setting") and not np.nansum(rows.figures(name) % 1)
        ]
        unknown = [name for name in few if name not in (*factors, *numeric)]
        random += [
            name
            for name in terms
            if name not in (*random, *few, *numeric) and not hints.suggests(name, "setting")
        ]
        return cls(
            catches, efforts, sorted(spread, key=spread.__getitem__, reverse=True), factors, random, unknown
        )


def _spread(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.std()) / max(float(known.mean()), 1e-30) if len(known) else 0.0


def _is_numeric(rows: Rows, name: str) -> bool:
    typed = [cell for cell in rows.columns[name].cells[:300] if not cells.is_missing(cell)]
    timed = _is_effort(name) and all(str(cell)[0].isdecimal() for cell in typed)  # such as 2:30
    return bool(typed) and (timed or sum(map(cells.is_number, typed)) > 0.8 * len(typed))


def is_rate(name: str) -> bool:
    """Whether a column is headed as a catch for each unit of effort already."""
    return (
        vocabulary.kind_of(name) == "index"
        or bool({"per", "por", "par", "density"} & set(words(name)))
        or "/" in name
    )


def _is_effort(name: str) -> bool:
    return not is_rate(name) and (
        vocabulary.is_plainly_effort(name) or bool(_SPENT & {*words(name), plain(name).rpartition("_")[2]})
    )


def _is_catch(name: str) -> bool:
    caught = _CAUGHT & set(words(name)) - ({"number", "count"} if hints.suggests(name, "haul") else set())
    counted = caught and not hints.suggests(name, "size", "species")
    return vocabulary.kind_of(name) in ("catch", "index") or bool(unit(name) or counted)
