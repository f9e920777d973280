"""What each column of a table holds, with the evidence. A role is given only where it is not in doubt."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assess.notes import Note, quote
from assess.readers import vocabulary
from assess.readers.meaning.figures import are_codes, counts_on, is_constant
from assess.readers.table.table import Table
from assess.readers.vocabulary import CATCH, GEARS, VERSIONS, Kind, kind_of
from assess.study.names import TOTAL, bare, plain, words

COMPARED = 40  # columns whose values are set against each other's, which keeps the cost in step with the size


@dataclass(frozen=True)
class Choice:
    """The columns for a role, with the reason. If `doubtful`, they are only a suggestion for the user."""

    columns: list[str]
    reason: Note
    doubtful: bool = False


def is_total(column: str) -> bool:
    """Whether the column's name has a word such as total, sum or mean."""
    return bool(set(words(column)) & set(TOTAL))


def adds_up(total: np.ndarray, parts: np.ndarray) -> bool:
    """Whether `total` is the sum of the rows of `parts`, but for rounding, wherever it has a value."""
    known = np.isfinite(total)
    whole = np.nansum(parts, axis=0)[known]
    rounding = (
        len(parts) / 2 * bool((total[known] % 1 == 0).all() and total[known].mean() > 20 * len(parts))
        if known.any()
        else 0
    )
    return bool(whole.any() and np.allclose(total[known], whole, rtol=0.005, atol=rounding))


def in_proportion(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether one series is a multiple of the other, but for rounding, though both vary."""
    both = (a > 0) & (b > 0)
    if both.sum() < 3:
        return False
    first, second = np.log(a[both]), np.log(b[both])
    return bool((first - second).std() < min(0.03 if both.sum() > 4 else 0.005, 0.15 * first.std()))


def labels(columns: list[str]) -> dict[str, str]:
    """Map the name that results give each column, whatever its capitals or spacing, to its heading.

    The names are sorted, so that the order of a file's columns or rows cannot change a seeded run.
    """
    columns = sorted(columns, key=lambda column: re.sub("[0-9]+", lambda n: n[0].zfill(9), bare(column)))
    for spelling in (bare, plain):
        named = {spelling(column): column for column in columns}
        if len(named) == len(columns) and "" not in named:
            return named
    return {column: column for column in columns}


class Roles:
    """The columns of a table that hold figures, each with the kind that its heading gives it."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.numeric = [column for column in table.columns if np.isfinite(table.figures(column)).any()]

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        """By column. Where the rows of a heading differ, one that denies catch and abundance prevails."""
        kinds = {column: self._kind(column) for column in self.table.columns}
        subjects = Counter(frozenset(vocabulary.subject(column)) for column in kinds)
        for column, kind in kinds.items():
            # "Lower Bay CPUE" is the bound of nothing, if no other column is about the same thing.
            about = vocabulary.subject(column)
            if (
                kind == "bound"
                and about & vocabulary.INDEX
                and about - vocabulary.INDEX
                and subjects[frozenset(about)] == 1
            ):
                kinds[column] = "unknown"
        return kinds

    def _kind(self, column: str) -> Kind:
        heading = self.table.layout.headings.get(column)
        parts = [part for part in (heading.parts if heading else ()) if part] or [column]
        said = [(kind, part) for part in parts if (kind := kind_of(part)) != "unknown"]
        if not said:
            return "unknown"
        (first, title), *later = said
        # A description may mention an error or a depth in passing, and a unit may name effort.
        brief = [kind for kind, part in later if len(words(part)) <= 4 and not re.search("/| per ", part)]
        if any(kind == "rate" for kind, _ in later):
            return "rate"
        if denials := [kind for kind in brief if kind in ("error", "bound", "other")]:
            return denials[0]
        if later and plain(title) == "index":
            return "index" if later[0][0] in ("error", "bound", "detail") else later[0][0]
        return brief[-1] if brief and heading and heading.group else first

    def of_kind(self, *kinds: Kind) -> list[str]:
        """The columns of figures whose headings give them one of these kinds."""
        return [column for column in self.numeric if self.kinds[column] in kinds]

    def shown(self, column: str) -> Note:
        """The column's name for a message, with its description if it has one."""
        if described := [quote(part)[1:-1] for part in self.table.described(column)]:
            return Note("columns.described_column", column=column, described=described)
        return Note("columns.column", column=column)

    def all_shown(self, columns: list[str] | None = None) -> Note:
        """These columns, or all, for a message."""
        columns = self.numeric or self.table.columns if columns is None else columns
        if not columns:
            return Note("columns.only_years")
        return Note("columns.columns", columns=map(self.shown, columns[:21]))

    def numbers_the_rows(self, column: str) -> bool:
        """Whether the column only counts the rows, as the one that pandas calls "index" does."""
        values = np.sort(self.table.figures(column))
        counter = bare(column) in ("index", "x", "id", "no", "row", "unnamed_0", "n")
        return bool((counter or values[0] in (0, 1)) and len(values) > 2 and (np.diff(values) == 1).all())

    def parts_of(self, total: str) -> list[str]:
        """The columns that add up to this one: a run of its neighbours, or else the other catches."""
        figures, at = self.table.figures, self.numeric.index(total)
        before, after = self.numeric[:at][::-1], self.numeric[at + 1 :]
        catches = [column for column in self.of_kind("catch") if column != total]
        for others in (before, after, catches):
            others = [c for c in others if self.kinds[c] in (self.kinds[total], "catch", "unknown")]
            if not others or len(self.table.figures(total)) == 0:
                continue
            values = np.array([figures(column) for column in others])
            # Catches are never negative, so only the run whose sum is nearest can add up.
            known = np.isfinite(figures(total))
            sums = np.nansum(values[:, known], axis=1).cumsum()
            count = len(sums) - int(np.abs(sums - figures(total)[known].sum())[::-1].argmin())
            if (count > 1 or is_total(total)) and adds_up(figures(total), values[:count]):
                return [column for column in self.numeric if column in set(others[:count])]
        return []

    def catch(self, taken: set[str], *, alone: bool, lenient: bool = False) -> Choice:
        """The columns of catch, among those not `taken`. `alone` says that the table is one of catches.

        If `lenient`, a column that may as well be a small, steady fleet as a code is taken, with a caveat.
        """
        free = self._free(taken)
        catches = [column for column in free if self.kinds[column] == "catch"]
        possible = [column for column in free if self.kinds[column] in ("catch", "unknown")]
        whole = [c for c in self.table.columns if c not in taken and self._is_whole(c)]
        totals = self._grand_totals([c for c in possible if is_total(c) or c in whole], taken)
        if len(totals) == 1:
            ((total, parts),) = totals.items()
            if (alone or total in catches) and set(whole) <= {total, *parts}:
                return Choice([total], Note("columns.is_total", parts=self.all_shown(parts)))
        if alone and possible and (len(possible) == 1 or not any(map(is_total, possible))):
            codes = [column for column in possible if self._is_code_beside_catch(column)]
            if codes and (real := [column for column in possible if column not in codes]):
                largest = [max(np.nanmax(self.table.figures(x)) for x in group) for group in (codes, real)]
                if not lenient or whole or largest[0] > largest[1]:
                    return Choice(real, Note("columns.codes", columns=self.all_shown(codes)), doubtful=True)
                self.table.say("columns.codes_as_catch", key="catch", columns=codes)
            return Choice(possible, Note("columns.catches_alone"))
        if len(whole) == 1:
            return Choice(whole, Note("columns.headed_as_catch"))
        if self._under_one_heading(catches) and _are_gears(catches):
            return Choice(catches, Note("columns.catch_by_gear"))
        if len(free) == 1 == len(possible) and self._is_weight_caught(free[0]):
            return Choice(free, Note("columns.only_weight"))
        if len(catches) == 1 and not _is_some_catch(catches[0]):
            return Choice(catches, Note("columns.only_catch"))
        return self._doubtful_catch(list(totals), whole, catches, possible)

    def _is_code_beside_catch(self, column: str) -> bool:
        """A small fleet may have few figures too, but it has zeros, or is named as a catch or a gear."""
        values = self.table.figures(column)
        if self.kinds[column] == "catch" or _are_gears([column]) or not are_codes(values):
            return False
        return bool(np.nanmin(values) > 0)

    def _free(self, taken: set[str]) -> list[str]:
        return [
            column for column in self.numeric if column not in taken and not self.numbers_the_rows(column)
        ]

    def _grand_totals(self, candidates: list[str], taken: set[str]) -> dict[str, list[str]]:
        """The candidates that are the sum of columns not `taken` and part of no other, with their parts."""
        sums = {total: self.parts_of(total) for total in candidates[:COMPARED]}
        sums = {total: parts for total, parts in sums.items() if parts and not taken.intersection(parts)}
        every_part = {part for parts in sums.values() for part in parts}
        return {total: parts for total, parts in sums.items() if total not in every_part}

    def _under_one_heading(self, columns: list[str]) -> bool:
        headings = self.table.layout.headings
        groups = {headings[column].group if column in headings else "" for column in columns}
        return len(groups) == 1 and "" not in groups

    def _is_weight_caught(self, column: str) -> bool:
        return bool(self.table.unit(column)) and not {"biomass", "ssb"} & set(words(column))

    def _doubtful_catch(
        self, totals: list[str], whole: list[str], catches: list[str], possible: list[str]
    ) -> Choice:
        """The best suggestion where the evidence does not settle the catch."""
        if whole or not all(map(_is_some_catch, catches)):
            rivals = self.all_shown(whole if len(whole) > 1 else catches)
            doubt = Note("columns.rival_catches", columns=rivals)
        else:
            catches, possible = [], []
            doubt = Note("columns.no_catch_named", columns=self.all_shown())
        # Only gears are sure to be parts of one catch, and not two accounts of it.
        gears = catches or possible
        return Choice(totals[:1] or whole[:1] or (gears if _are_gears(gears) else []), doubt, doubtful=True)

    def _is_whole(self, column: str) -> bool:
        """Whether a column is headed as all the catch."""
        if self.kinds[column] != "catch":
            return False
        return bare(column) in CATCH or (
            any(bare(part) in CATCH for part in self.table.described(column))
            and not self.table.layout.headings[column].group
        )

    def indices(self, taken: set[str], *, alone: bool) -> Choice:
        """The columns of abundance, among those not `taken`. `alone` says that the table holds only those."""
        free = self._free(taken)
        indices, reason = (
            [column for column in free if self.kinds[column] == "index"],
            Note("columns.headed_as_abundance"),
        )
        unknown = [column for column in free if self.kinds[column] == "unknown"]
        if alone:
            indices, reason = [c for c in free if c in {*indices, *unknown}], Note("columns.indices_alone")
        elif not indices:
            names = set(map(plain, self.table.columns))
            indices, reason = (
                [column for column in unknown if f"{plain(column)}_cv" in names],
                Note("columns.each_has_cv"),
            )
        if codes := [column for column in indices if are_codes(self.table.figures(column))]:
            real = [column for column in indices if column not in codes]
            others = real or [column for column in unknown if not are_codes(self.table.figures(column))]
            # A constant beside a real index is certainly none, and with nothing else it may be a flat one.
            if others != real or not all(is_constant(self.table.figures(column)) for column in codes):
                doubt = Note("columns.codes", columns=self.all_shown(codes))
                return Choice(others or codes, doubt, doubtful=True)
            indices = real or indices
        counters = [column for column in indices if counts_on(self.table.figures(column))]
        if counters and (real := [column for column in indices if column not in counters]):
            return Choice(real, Note("columns.counter", columns=self.all_shown(counters)), doubtful=True)
        misnamed = [
            c for c in free if kind_of(c) == "index" and self.kinds[c] in ("rate", "effort", "other", "catch")
        ]
        if misnamed:
            doubt = Note(
                "columns.misnamed_index", misnamed=self.all_shown(misnamed), columns=self.all_shown()
            )
            return Choice(indices, doubt, doubtful=True)
        for test in (self._versions, self._between, self._rate, *[self._qualified] * (not alone)):
            if (choice := test(indices[:COMPARED])) is not None:
                return choice
        return Choice(indices, reason)

    def _versions(self, indices: list[str]) -> Choice | None:
        """One index, nominal and standardised, would be counted twice."""
        by_stem: dict[frozenset[str], list[str]] = {}
        for column in indices if not self.table.layout.repeated else ():
            by_stem.setdefault(frozenset(words(column)) - VERSIONS, []).append(column)
        for same in by_stem.values():
            if len(same) > 1 and VERSIONS.intersection(word for column in same for word in words(column)):
                best = min(
                    same,
                    key=lambda column: ("stand" not in plain(column), "nom" in plain(column), len(column)),
                )
                kept = [column for column in indices if column == best or column not in same]
                return Choice(kept, Note("columns.versions", columns=self.all_shown(same)), doubtful=True)
        return None

    def _qualified(self, indices: list[str]) -> Choice | None:
        """An unknown word may make "index" one of anything, or "CPUE something" a fact about the CPUE."""
        usual = vocabulary.OF_ABUNDANCE | GEARS | VERSIONS | {"index", "indice", "indices"}
        odd = []
        for column in indices:
            named = {word for word in words(column) if len(word) > 1 and not word.isdigit()}
            said = {word for part in self.table.described(column) for word in words(part)}
            vague = {"index", "indice", "indices"} & named and not (named | said) & (vocabulary.INDEX - usual)
            extends = any(named > set(words(other)) for other in indices)
            if (vague or extends) and named - usual - vocabulary.INDEX:
                odd.append(column)
        if not odd:
            return None
        doubt = Note("columns.vague_name", columns=self.all_shown(odd))
        return Choice([column for column in indices if column not in odd], doubt, doubtful=True)

    def _between(self, indices: list[str]) -> Choice | None:
        """Two columns that always lie either side of a third, and move with it, may be its bounds."""
        for middle in indices:
            beside = [c for c in (*indices, *self.of_kind("bound")[:COMPARED]) if c != middle]
            stem = set(words(middle))
            sides = {
                c: self.side(c, middle) for c in beside if stem <= set(words(c)) or self._parallel(c, middle)
            }
            named = {side for column, side in sides.items() if column not in indices}
            close = [
                c for c, side in sides.items() if side and side not in named and not _is_numbered(c, middle)
            ]
            if close and named | {sides[column] for column in close} >= {-1, 1}:
                doubt = Note("columns.like_a_bound", columns=self.all_shown(close), middle=middle)
                return Choice([column for column in indices if column not in close], doubt, doubtful=True)
        return None

    def _parallel(self, column: str, middle: str) -> bool:
        a, b = self.table.figures(column), self.table.figures(middle)
        both = (a > 0) & (b > 0)
        with np.errstate(all="ignore"):
            return bool(both.sum() > 5 and np.corrcoef(np.log(a[both]), np.log(b[both]))[0, 1] > 0.99)

    def side(self, column: str, middle: str) -> int:
        """-1 if a column has values in just the years of `middle` and is never above it; 1 if never below."""
        a, b = self.table.figures(column), self.table.figures(middle)
        known = np.isfinite(a)
        if known.sum() < 3 or (known != np.isfinite(b)).any():
            return 0
        return int((a[known] >= b[known]).all()) - int((a[known] <= b[known]).all())

    def _rate(self, indices: list[str]) -> Choice | None:
        """Catch over abundance is a rate of exploitation, and catch over CPUE is effort."""
        figures = self.table.figures
        sizes = [c for c in self.of_kind("unknown") if {"biomass", "ssb", "spawners"} & set(words(c))]
        catches = [figures(column) for column in self.of_kind("catch")]
        for catch in [*catches[:6], np.nansum(catches, axis=0)] if catches else []:
            for column in sorted(indices, key=lambda column: bare(column) != "index"):
                for other in (*indices, *sizes[:3]):
                    if other != column and in_proportion(figures(column) * figures(other), catch):
                        doubt = Note("columns.like_a_rate", column=column, other=other)
                        return Choice([c for c in indices if c != column] or [other], doubt, doubtful=True)
        return None


def _are_gears(columns: list[str]) -> bool:
    return all(GEARS.intersection(words(column)) for column in columns)


def _is_some_catch(column: str) -> bool:
    """Whether a name has a word, such as discards, that makes it only a part of the catch."""
    return bool(vocabulary.SOME_CATCH.intersection(words(column)))


def _is_numbered(column: str, other: str) -> bool:
    """Whether two names differ only as cpue, cpue2 and cpue3 do."""
    return plain(column).rstrip("0123456789") == plain(other).rstrip("0123456789")
