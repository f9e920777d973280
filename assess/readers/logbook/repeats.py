"""Whether a logbook's rows repeat its hauls, once for each length class, species or other part of the catch.

Such a part never comes twice in a haul, though by chance it often would. That holds for the number of a set
within a day too, so the rows of a haul must also share something, such as their effort or their position.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import linregress

from assess.readers.logbook.hints import Hint, numbers_hauls, suggests
from assess.readers.logbook.rows import SAMPLE, Codes, Rows, coded, combined
from assess.stock.operating import Array

REPEATED = 0.2  # of the rows; a column that leaves fewer in hauls of several rows varies within hauls
EXPECTED = 6  # chance repeats of a part, whose absence is then no accident
MOST_COLUMNS = 25
PARTS: tuple[Hint, ...] = ("species", "size", "sex")


@dataclass(frozen=True)
class Repeats:
    """The rows of a haul differ in `part`, if a column shows that.

    The columns of `haul`, with the times and terms, tell hauls apart.
    `lines` are two rows of one haul. It is `certain` if the rows can only be sizes, to be added up.
    """

    part: str | None
    haul: list[str]
    lines: list[int]
    certain: bool
    within: list[str]  # the columns that vary within a haul


def _pairs(codes: Codes) -> float:
    counts = np.bincount(codes).astype(float)
    return float((counts * (counts - 1)).sum() / 2)


def _agreement(groups: Codes, codes: Codes) -> float:
    """The share of the pairs of rows within a group that have the same code."""
    return _pairs(combined(groups, codes)) / max(_pairs(groups), 1)


def _is_exclusive(groups: Codes, codes: Codes) -> bool:
    expected = _pairs(groups) * _pairs(codes) / _pairs(np.zeros_like(codes))
    return expected >= EXPECTED and _pairs(combined(groups, codes)) <= 0.1 * expected


def find_repeats(
    rows: Rows, known: Sequence[Codes], records: pd.DataFrame, spare: list[str], catch: Array
) -> Repeats | None:
    """`known` codes each row's times and terms, and `records` has its year and effort. `spare` are unused."""
    if len(rows) < 10:
        return None
    base = combined(*known)
    places = np.random.default_rng(0).permutation(base.max() + 1)[base]
    taken = np.flatnonzero(places <= np.searchsorted(np.bincount(places).cumsum(), SAMPLE))[: 5 * SAMPLE]
    rows = Rows(rows.table, {name: rows.columns[name].at(taken) for name in spare}, rows.lines[taken])
    records = records.iloc[taken].assign(catch=catch[taken])
    spare = [
        name
        for name in spare
        if len(rows.columns[name].cells) > 1 and not _measures_catch(rows, name, records)
    ]
    spare.sort(key=lambda name: -len(rows.columns[name].cells))
    search = _Search(rows, [codes[taken] for codes in known], records, spare[:MOST_COLUMNS])
    parts = [
        name
        for name in search.spare
        if suggests(name, *PARTS) or not suggests(name, "haul", "identity", "time", "setting")
    ]
    parts.sort(key=lambda name: [not suggests(name, hint) for hint in PARTS])
    return next(filter(None, map(search.by, parts)), None) or search.unlabelled()


def _measures_catch(rows: Rows, name: str, records: pd.DataFrame) -> bool:
    """A number or a value beside the weight belongs to its row, and says nothing of which haul that is."""
    values = pd.Series(rows.figures(name), records.index)
    if values.nunique() < 5 or records["catch"].nunique() < 2:
        return False
    follows = abs(values.rank().corr(records["catch"].rank()))
    return bool(
        follows > (0.8 if suggests(name, *PARTS, "haul", "identity", "time", "setting") else 0.4)
    ) and not suggests(name, "species", "size")


class _Search:
    def __init__(self, rows: Rows, known: list[Codes], records: pd.DataFrame, spare: list[str]) -> None:
        self.rows, self.spare, self.base = rows, spare, combined(*known)
        self.measures = [name for name in rows.columns if name not in spare]
        self.year, self.effort, self.catch = (
            coded(records[x].to_numpy()) for x in ("year", "effort", "catch")
        )
        self.when = records["year"].to_numpy()
        with np.errstate(all="ignore"):
            self.rate = np.log(records["catch"].to_numpy() / records["effort"].to_numpy())
        # Effort says nothing if it seldom varies, or goes with a vessel.
        usual = [np.zeros_like(self.base), *(combined(codes) for codes in known[1:])]
        self.same_effort = max(_agreement(groups, self.effort) for groups in usual)
        self.effort_varies = self.same_effort < 0.8

    def unlabelled(self) -> Repeats | None:
        """Rows that share their effort too often for chance, under one haul's number or in some years.

        A day's sets may share their effort too. If they do so in every year, no index is the worse for it.
        """
        free = [name for name in self.spare if not suggests(name, *PARTS)]
        named = [name for name in free if suggests(name, "haul", "identity", "time", "setting")]
        # A column of many values, such as a position, tells hauls apart under any heading.
        groups = self._groups(
            [name for name in free if name in named or len(self.rows.columns[name].cells) > 20]
        )
        alike = combined(groups, self.effort)
        pairs = self._yearly_pairs(alike) - self._yearly_pairs(combined(alike, self.catch))
        in_year = self._yearly_pairs(combined(self.year, self.effort)) / self._yearly_pairs(self.year).clip(1)
        chance = np.maximum(self.same_effort, in_year) * self._yearly_pairs(groups) * self.effort_varies
        excess = (pairs - chance) / np.bincount(self.year)
        plain = (excess > 0.08) & (pairs - chance > np.maximum(5, 5 * np.sqrt(chance)))
        numbered = any(map(numbers_hauls, named)) and (self.effort_varies or named == self.spare)
        in_some_years = self.same_effort < 0.5 and excess.max() > max(0.25, 8 * excess.min())
        if not (plain.any() and (numbered or in_some_years)):
            return None
        shown = (self.year == np.flatnonzero(plain)[0]) & (np.bincount(alike)[alike] > 1)
        lines = self.rows.lines[alike == alike[shown][0]][:2].tolist()
        return Repeats(None, self._fewest(named), lines, False, self.measures)

    def _yearly_pairs(self, groups: Codes) -> Array:
        return np.bincount(self.year, (np.bincount(groups)[groups] - 1) / 2).astype(float)

    def _groups(self, names: Sequence[str]) -> Codes:
        return combined(self.base, *(self.rows.columns[name].codes for name in names))

    def by(self, part: str) -> Repeats | None:
        """The repeats, if this column is what the rows of a haul differ in."""
        key, groups = list[str](), self.base
        for name in (name for name in self.spare if name != part):
            finer = combined(groups, self.rows.columns[name].codes)
            if (np.bincount(finer)[finer] > 1).mean() >= REPEATED or suggests(name, "time"):
                key, groups = [*key, name], finer
        codes = self.rows.columns[part].codes
        if not _is_exclusive(combined(groups, self.effort), codes):
            return None
        if not (suggests(part, *PARTS) or self._share_something(part, key, groups)):
            return None
        if self.effort_varies and _agreement(groups, self.effort) < (
            0.15 if suggests(part, "species") else 0.5
        ):
            return None
        haul = self._fewest([name for name in key if not suggests(name, *PARTS)])
        within = [x for x in self.spare if _agreement(self._groups(haul), self.rows.columns[x].codes) < 0.99]
        certain = all(suggests(x, "size", "sex") for x in within) and all(
            suggests(x, "haul", "identity", "time") for x in haul
        )
        lines = self.rows.lines[groups == (np.bincount(groups) > 1).argmax()][:2].tolist()
        return Repeats(part, haul, lines, certain and suggests(part, "size"), within + self.measures)

    def _share_something(self, part: str, key: list[str], groups: Codes) -> bool:
        values, codes = self.rows.figures(part), self.rows.columns[part].codes
        numeric = np.isfinite(values).mean() > 0.9
        if numeric and np.nanmin(values) in (0, 1) and not self._splits_rates(groups, codes):
            return False  # it counts sets or days
        if self.effort_varies:
            return _agreement(groups, self.effort) > 0.8
        if not numeric and self._trends_differ(groups, codes):
            return True
        for name in key:  # a position or a depth, which the haul fixes
            others = self._groups([other for other in key if other != name])
            measured = len(self.rows.columns[name].cells) >= 10 and np.nansum(self.rows.figures(name) % 1) > 0
            if (
                measured
                and not suggests(name, "time")
                and _agreement(others, self.rows.columns[name].codes) > 0.9
            ):
                return True
        # Lengths recur from haul to haul, and each haul has only some. A station's number does neither.
        distinct, each = codes.max() + 1, len(groups) / (groups.max() + 1)
        return bool(
            numeric and distinct > 12 and each < 0.6 * distinct and not _is_exclusive(self.base, codes)
        )

    def _splits_rates(self, groups: Codes, codes: Codes) -> bool:
        caught = np.isfinite(self.rate)
        groups, codes, rate = combined(groups[caught]), combined(codes[caught]), self.rate[caught]
        if not caught.any():
            return False
        rate = rate - (np.bincount(groups, rate) / np.bincount(groups))[groups]
        between = (np.bincount(codes, rate) ** 2 / np.bincount(codes)).sum()
        return bool(
            codes.max() < 12 and between > 0.3 * (rate**2).sum() > 0 and len(rate) > 10 * (codes.max() + 1)
        )

    def _trends_differ(self, groups: Codes, codes: Codes) -> bool:
        """Whether the parts' rates move apart threefold over the years, as those of one stock seldom do."""
        rates = pd.DataFrame({"rate": self.rate, "year": self.when, "part": codes, "haul": groups})
        rates = rates[np.isfinite(self.rate + self.when)]
        rates["rate"] -= rates.groupby("haul")["rate"].transform("mean")
        fits = [
            linregress(x["year"], x["rate"])
            for _, x in rates.groupby("part")
            if len(x) > 50 and np.ptp(x["year"])
        ]
        if not 1 < len(fits) < 12:
            return False
        apart = np.ptp([fit.slope for fit in fits])
        return bool(
            apart * np.ptp(rates["year"]) > np.log(3) and apart > 10 * max(fit.stderr for fit in fits)
        )

    def _is_count(self, name: str) -> bool:
        values = self.rows.figures(name)
        return bool(
            np.isfinite(values).all()
            and not (values % 1).any()
            and values.min() <= 1
            and np.median(values) < 20
        )

    def _fewest(self, key: list[str]) -> list[str]:
        """Without the columns that the rest imply, and those that part rows which share their effort."""
        named = [name for name in key if suggests(name, "haul", "identity", "time")]
        for name in reversed([*named, *(name for name in key if name not in named)]):
            others = self._groups([other for other in key if other != name])
            implied = others.max() == self._groups(key).max()
            within = self.effort_varies and _agreement(others, self.effort) > 0.98
            # Small counts that vary within a numbered haul are of its fish.
            numbered = any(map(numbers_hauls, key)) and not suggests(name, "setting") and self._is_count(name)
            if implied or ((within or numbered) and name not in named):
                key = [other for other in key if other != name]
        return key
