"""A column's cells as the levels of a factor, with one level for each name however it is spelt."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from assess.readers.logbook import hints
from assess.readers.logbook.rows import Rows
from assess.readers.table.cells import label
from assess.stock.operating import Array
from assess.study.logbooks import Logbook

SHORTEST = 5  # letters of a name, under which one that differs by a letter is as likely another name
RARE = 0.1  # of a name's records; a near spelling with fewer looks like a slip
CROWD = 200  # names, among which some are alike by chance


def levels(rows: Rows, column: str, keys: Logbook, year: Array) -> pd.Categorical:
    """Codes stay text, so 007 is not 7."""
    table, codes = rows.distinct(column), rows.columns[column].codes
    texts = [re.sub(r"^([0-9]+)[.,]0+$", r"\1", text) for text in table.text(column)]
    _keep_real_names(rows, column, keys, texts)
    spelt: dict[str, str] = {}
    merged = [
        spelt.setdefault(text.casefold() if keys.spellings == "keep" else _letters(text), text)
        for text in texts
    ]
    if keys.spellings != "keep":
        merged = _without_slips(rows, column, keys, merged, year)
    if joined := [place for place, text in enumerate(texts) if text != merged[place]]:
        lines = rows.lines[rows.columns[column].first_rows[joined]]
        rows.table.say(
            "logbook.spellings_joined", key="spellings", count=len(joined), column=column, rows=lines[:8]
        )
    order = sorted(filter(None, set(merged)), key=lambda x: re.sub("[0-9]+", lambda n: n[0].zfill(12), x))
    places = {name: place for place, name in enumerate(order)}
    return pd.Categorical.from_codes(np.array([places.get(name, -1) for name in merged])[codes], order)


def refuse_near_species(rows: Rows, column: str, wanted: list[str | float], keys: Logbook) -> None:
    """A misspelling of the species that is picked would count as another species, and its catch as none."""
    typed = rows.columns[column]
    picked = typed.holds(wanted)[typed.first_rows]
    names = [_letters(label(cell)) for cell in typed.cells]
    for place in np.flatnonzero(~picked) if keys.spellings != "keep" else ():
        if any(name == names[place] or any(_near([name, names[place]])) for name in np.array(names)[picked]):
            shown = label(typed.cells[place]) if hints.suggests(column, "species") else "NAME"
            rows.table.complain(
                "logbook.near_species",
                key="species",
                column=column,
                row=rows.lines[typed.first_rows[place]],
                both=[*wanted, shown],
            )


def _keep_real_names(rows: Rows, column: str, keys: Logbook, texts: list[str]) -> None:
    """A bait may well be "none", and NA is one more area among SA and EA."""
    named = [text for text in texts if text]
    initials = len(named) > 1 and all(re.fullmatch("[A-Z]{2}", text) for text in named)
    for place, cell in enumerate(rows.columns[column].cells):
        if label(cell).casefold() == "none":
            texts[place] = "none"
        elif initials and cell in ("NA", "ND") and cell not in rows.table.missing_in(column):
            texts[place] = str(cell)
            rows.table.say("logbook.initials", key="missing", typed=cell, column=column)


def _letters(text: str) -> str:
    """A name without capitals, accents, or marks between its letters. A code only loses its capitals."""
    letters = "".join(
        x for x in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(x)
    )
    if sum(map(str.isalpha, letters)) < 3:
        return text.casefold()
    return re.sub(r"(?<![0-9])[\s.,_'’\"/-]+(?=[^0-9])|(?<=[^\W\d])[\s._-]+(?=[0-9])|[\s.,]+$", "", letters)


def _without_slips(rows: Rows, column: str, keys: Logbook, names: list[str], year: Array) -> list[str]:
    """Names one letter apart may be one, if one is rare or takes over from the other. The study must say."""
    codes, distinct = pd.factorize(np.array(names, object)[rows.columns[column].codes])
    counts, slips = np.bincount(codes), {}
    pairs = list(_near([_letters(name) for name in distinct]))
    years = pd.Series(year).groupby(codes).agg(["min", "max"]).to_numpy() if pairs else np.empty((0, 2))
    for pair in pairs:
        rare, usual = sorted(pair, key=lambda place: counts[place])
        succeeds = years[rare, 0] >= years[usual, 1] or years[usual, 0] >= years[rare, 1]
        if counts[rare] < RARE * counts[usual] or (succeeds and np.ptp(years[list(pair)]) > 0):
            slips[rare] = usual
    if keys.spellings == "join":
        meant = {distinct[rare]: distinct[usual] for rare, usual in slips.items()}
        return [meant.get(name, name) for name in names]
    if slips:
        lines = [rows.lines[(codes == place).argmax()] for place in next(iter(slips.items()))]
        say = rows.table.complain if len(distinct) <= CROWD else rows.table.say
        code = "logbook.near_names" if len(distinct) <= CROWD else "logbook.near_names_kept"
        say(code, key="spellings", column=column, count=len(slips), rows=sorted(lines))
    return names


def _near(names: list[str]) -> Iterator[tuple[int, int]]:
    """Pairs that differ by one letter, and belong to no series such as Maria I, II and III."""
    alike: dict[str, set[int]] = {}
    for place, name in enumerate(names if len(names) <= 100 * CROWD else []):
        for at in range(len(name) + 1) if SHORTEST <= sum(map(str.isalpha, name)) < 40 else ():
            if not name[at : at + 1].isdigit():
                alike.setdefault(name[:at] + name[at + 1 :], set()).add(place)
    pairs = {
        pair for places in alike.values() if len(places) < 50 for pair in combinations(sorted(places), 2)
    }
    neighbours = Counter(place for pair in pairs for place in pair)
    for first, second in sorted(pairs):
        shorter, longer = sorted((names[first], names[second]), key=len)
        numbered = shorter[:-1] == longer[:-1] or (longer.startswith(shorter) and longer[-1] in "iv")
        if not numbered and min(neighbours[first], neighbours[second]) == 1:
            yield first, second
