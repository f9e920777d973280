"""From several rows for each haul to one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from assess.readers.logbook import hints
from assess.readers.logbook.rows import Codes, Mask, Rows, coded, combined
from assess.readers.logbook.unused import refuse_species, varies
from assess.readers.table import cells
from assess.stock.operating import Array
from assess.study.logbooks import Logbook
from assess.study.names import plain

DATRAS_RATE = "cpue_number_per_hour"
DATRAS_HAUL = ("survey", "quarter", "country", "ship", "gear", "haulno", "shootlat", "shootlong", "shootlon")
DITTO_MARKS = {'"', "''", "”", "〃", "»", "ditto", "idem", "id.", "do."}
UNEVEN = 0.1  # of the hauls; if more have rows that differ in effort, the key does not tell them apart


def with_datras(rows: Rows, keys: Logbook) -> Logbook:
    """The keys, with what goes without saying for ICES's export of catch rates by length and haul."""
    headings = {plain(name): name for name in rows.columns}
    if not {DATRAS_RATE, "haulno"} <= set(headings) or plain(keys.catch) != DATRAS_RATE:
        return keys
    if keys.effort:
        rows.table.complain("logbook.rate_already", key="effort", column=keys.catch)
    haul = [headings[name] for name in DATRAS_HAUL if name in headings]
    rows.table.say("logbook.datras")
    stated = keys.missing if isinstance(keys.missing, dict) else dict.fromkeys(rows.columns, keys.missing)
    missing = {name: [-9.0, *stated.get(name, [])] for name in (*rows.columns, *stated)}
    rows.table.options = keys = keys.model_copy(
        update={"haul": haul if keys.haul is None else keys.haul, "missing": missing}
    )
    return keys


def fill_down(rows: Rows, times: list[str], catch: str, keys: Logbook) -> None:
    """People write a haul's date and vessel once, and leave them blank in the rows below."""
    undated = np.all([rows.columns[name].where(cells.is_missing) for name in times], axis=0)
    undated &= ~rows.columns[catch].where(cells.is_missing) if undated.any() else False
    if keys.fill_down is False or not undated.any() or undated[0]:
        return
    blank = {name: x.where(cells.is_missing) for name, x in rows.columns.items() if name != catch}
    dittos = [
        name
        for name, cells_blank in blank.items()
        if cells_blank[undated].mean() > 0.9 > cells_blank[~undated].mean()
    ]
    if keys.fill_down:
        for name in dittos:
            above = np.maximum.accumulate(np.where(blank[name] & undated, 0, np.arange(len(rows))))
            rows.columns[name] = rows.columns[name].at(above)
        rows.table.say("logbook.filled_down", key="fill_down", count=undated.sum(), columns=dittos)
    elif undated.mean() > 0.05 and len(dittos) > len(times):
        rows.table.complain(
            "logbook.dittos",
            key="fill_down",
            count=undated.sum(),
            columns=dittos,
            row=rows.lines[undated.argmax()],
        )
        rows.table.finish()


def summed(
    rows: Rows, known: Sequence[Codes], haul: list[str], catch: Array, effort: Array
) -> tuple[Codes, Array, Array]:
    """Each row's haul, and each haul's catch and effort. `known` codes the rows' times and terms."""
    for name in haul:
        if (blank := rows.columns[name].where(cells.is_missing)).any() and hints.suggests(name, "haul"):
            rows.table.complain("logbook.blank_haul", key="haul", row=rows.lines[blank.argmax()], column=name)
    hauls = combined(*known, *(rows.columns[name].codes for name in haul))
    spent = pd.Series(np.where(effort > 0, effort, np.nan)).groupby(hauls)
    if (uneven := (spent.nunique() > 1).to_numpy()).mean() > UNEVEN:
        rows.table.complain("logbook.uneven_haul", key="haul", rows=rows.lines[hauls == uneven.argmax()][:8])
    effort = np.where(effort > 0, effort, spent.transform("first"))  # it may be in a haul's first row alone
    hauls = combined(hauls, coded(effort))
    parts, caught = pd.Series(catch).groupby(hauls), pd.Series(catch)[catch > 0].groupby(hauls[catch > 0])
    several = caught.size() > 1
    if (
        several.sum() >= 10
        and (caught.nunique()[several] == 1).all()
        and caught.first()[several].nunique() > 5
    ):
        rows.table.say("logbook.catch_repeated", key="haul", hauls=parts.ngroups)
        totals = parts.max()
    else:
        rows.table.say("logbook.hauls_summed", key="haul", rows=len(rows), hauls=parts.ngroups, columns=haul)
        totals = parts.sum().where(parts.count() == parts.size())
    return hauls, totals.to_numpy(float), pd.Series(effort).groupby(hauls).first().to_numpy(float)


def within_hauls(rows: Rows, hauls: Codes, spare: list[str], caught: Array) -> list[str]:
    """The unused columns that vary within hauls. One that may name species is a problem."""

    def parts(name: str, chosen: Mask | slice) -> bool:
        return bool(
            combined(hauls[chosen], rows.columns[name].codes[chosen]).max(initial=0)
            > combined(hauls[chosen]).max(initial=0)
        )

    varying = [name for name in spare if parts(name, slice(None))]
    for name in (name for name in varying if parts(name, caught > 0)):
        typed = rows.columns[name].cells
        worded = any(map(cells.is_word, typed[:100])) and len(typed) < len(rows) / 4
        unknown = worded and not hints.suggests(name, "size", "sex", "time")
        if varies(rows, name) and (unknown or hints.suggests(name, "species")):
            refuse_species(rows, name)
            break
    return varying


def fill_marks(rows: Rows, used: Sequence[str]) -> None:
    """A ditto mark can only mean the cell above."""
    for name in used:
        if DITTO_MARKS.intersection((column := rows.columns[name]).cells):
            marked = column.where(DITTO_MARKS.__contains__)
            rows.columns[name] = column.at(np.maximum.accumulate(np.where(marked, 0, np.arange(len(rows)))))
            rows.table.say("logbook.filled_down", count=marked.sum(), columns=[name])
