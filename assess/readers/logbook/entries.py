"""The steps from a logbook's rows to its records, in order."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from assess.errors import suggest
from assess.notes import Note
from assess.readers.logbook import hauls, hints, privacy, times, unused
from assess.readers.logbook.amounts import amounts, converted
from assess.readers.logbook.levels import levels, refuse_near_species
from assess.readers.logbook.opening import open_rows
from assess.readers.logbook.repeats import Repeats, find_repeats
from assess.readers.logbook.roles import is_rate
from assess.readers.logbook.rows import Codes, Column, Mask, Rows, coded, combined
from assess.readers.logbook.splits import Rates
from assess.readers.logbook.totals import total_rows
from assess.readers.table import cells
from assess.stock.operating import Array
from assess.study.logbooks import Logbook
from assess.study.names import YEAR, bare, plain


@dataclass(frozen=True)
class Entries:
    """`records` has `row`, `year`, `month`, `catch`, `effort` and whether a row is a `duplicate`.

    `terms` has each column that the model uses, as numbers or as categories. A missing value is NaN. Only the
    `public` terms' levels may be named.
    """

    name: str
    records: pd.DataFrame
    terms: pd.DataFrame
    public: set[str]
    assumptions: list[Note]
    checksum: str


def read_logbook(name: str, keys: Logbook, folder: Path) -> Entries:
    """Raises InputError with every cell that cannot be read, and with whatever the figures leave in doubt."""
    keys = keys.under(f"logbooks.{name}")
    with privacy.discreetly(show_identities=keys.show_identities):
        return _Reading(open_rows(keys, folder), keys).entries()


class _Reading:
    """`columns` has the heading of the catch, the effort and each term, by its name in the study."""

    def __init__(self, rows: Rows, keys: Logbook) -> None:
        self.rows, self.table = rows, rows.table
        self.keys = keys = hauls.with_datras(rows, keys)
        self.times = times.time_columns(rows, keys)
        self.amounts = self._required({"catch": keys.catch, "effort": keys.effort})
        derived = [
            term
            for term in keys.groupings
            if plain(term) in ("month", "quarter") and not rows.table.matches(term)
        ]
        derived *= bool(self.times.date or self.times.month)
        self.columns = {
            term: column
            for key in ("factors", "random", "random_by_year", "area", "core", "covariates", "smooth")
            for term in _terms_under(keys, key)
            if term not in derived and (column := rows.require(term, key))
        }
        if (year := self.times.year) in self.columns.values() and bare(year) in YEAR:
            self.table.complain("logbook.year_as_term", column=year)
        self.public = privacy.public_terms(rows, keys, self.columns)
        self.haul = keys.haul and [rows.require(name, "haul") or name for name in keys.haul]
        self.picked = {rows.require(name, "species") or name: wanted for name, wanted in keys.species.items()}
        self.kept = {rows.require(name, "keep") or name: wanted for name, wanted in keys.keep.items()}
        for name in [name for name in self.kept if hints.suggests(name, "species")]:
            self.picked[name] = self.kept.pop(name)  # or the hauls without it would be lost unseen
        self._check_conversions()
        self.table.finish()

    def _required(self, by_key: dict[str, str | None]) -> dict[str, str]:
        return {
            key: column for key, name in by_key.items() if name and (column := self.rows.require(name, key))
        }

    def _check_conversions(self) -> None:
        numeric = [
            *self.amounts.values(),
            *(self.columns.get(x) for x in (*self.keys.covariates, *self.keys.smooth)),
        ]
        for key, names in {
            "units": list(self.keys.units),
            "convert": [x.column for x in self.keys.convert],
        }.items():
            for name in names:
                if (column := self.rows.require(name, key)) and column not in numeric:
                    self.table.complain("logbook.not_converted", key=key, column=column)

    @property
    def spare(self) -> list[str]:
        """The columns that the study neither uses nor sets aside."""
        named = [*self.keys.units.values(), *(name for each in self.keys.convert for name in each.where)]
        used = {*self.amounts.values(), *self.columns.values(), *self.times.read, *self.picked, *self.kept}
        used |= self.table.ignored | {column for name in named for column in self.table.matches(name)}
        return [name for name in self.rows.columns if name not in used]

    def entries(self) -> Entries:
        self._choose_rows()
        self._read()
        if self.haul is None and (repeats := self._repeats(self.spare)):
            self._settle(repeats)
        self.table.finish()
        self._in_one_unit()
        if self.haul:
            self._sum(self.haul)
        self.table.finish()
        if self.spare:
            unused.judge_splits(self.rows, self.spare, self._rates())
        if not self.keys.effort and not is_rate(self.keys.catch):
            self.table.say("logbook.effort_unnamed", key="effort")
        self.table.finish()
        whole = combined(*(column.codes for column in self.rows.columns.values()))
        records = self.records.assign(row=self.rows.lines, duplicate=pd.Series(whole).duplicated())
        return Entries(
            self.table.name, records, self.terms, self.public, self.table.assumptions, self.table.checksum
        )

    def _holding(self, key: str, column: str, wanted: list[str | float]) -> Mask:
        typed = self.rows.columns[column]
        for value in (value for value in wanted if not typed.holds([value]).any()):
            named = hints.suggests(column, "species") or column in map(self.table.find, self.keys.public)
            hint = suggest(cells.label(value), map(cells.label, typed.cells[:30])) if named else None
            self.table.complain("logbook.no_such_value", key=key, column=column, value=value, hint=hint)
        self.table.finish()
        return typed.holds(wanted)

    def _only(self, chosen: Mask) -> None:
        self.rows = self.rows if chosen.all() else self.rows.at(chosen)

    def _choose_rows(self) -> None:
        """Leave out the rows that `keep` does not want and those that are totals, and fill in dittos."""
        hauls.fill_marks(self.rows, [name for name in self.rows.columns if name not in self.table.ignored])
        if not self.keys.fill_down:  # or else `keep` would meet blanks that are yet to be filled
            self._keep()
        years = np.floor(times.rough_times(self.rows, self.times, self.keys))
        totals = total_rows(self.rows, self.amounts["catch"], years, spared=self.picked)
        self.table.finish()
        self._only(~totals)
        hauls.fill_down(self.rows, self.times.read, self.amounts["catch"], self.keys)
        if self.keys.fill_down:
            self._keep()

    def _keep(self) -> None:
        for column, wanted in self.kept.items():
            self._only(chosen := self._holding("keep", column, wanted))
            self.table.say(
                "logbook.rows_kept", key="keep", column=column, count=chosen.sum(), total=len(chosen)
            )

    def _read(self) -> None:
        """Fill `records` and `terms`, with a row for each of the file's that is of the species."""
        keys = self.keys
        year, month = times.years_and_months(self.rows, self.times, keys)
        self.terms = pd.DataFrame(
            {
                term: self._term(term, year, month)
                for term in (*keys.groupings, *keys.covariates, *keys.smooth)
            },
            range(len(year)),
        )
        self.records = pd.DataFrame({"year": year, "month": month, "catch": 1.0, "effort": 1.0})
        if effort := self.amounts.get("effort"):
            self.records["effort"] = converted(
                self.rows, effort, amounts(self.rows, effort, keys, durations=True), keys, year
            )
        if self.picked:
            self._pick()
        catch, year = self.amounts["catch"], self.records["year"].to_numpy()
        self.records["catch"] = converted(self.rows, catch, amounts(self.rows, catch, keys), keys, year)
        self.table.finish()

    def _term(self, term: str, year: Array, month: Array) -> pd.Categorical | Array:
        if (column := self.columns.get(term)) is None:
            parts = month if plain(term) == "month" else (month + 2) // 3
            return pd.Categorical(parts).rename_categories(lambda part: f"{part:g}")
        if term in self.keys.groupings:
            return levels(self.rows, column, self.keys, year)
        return converted(
            self.rows, column, amounts(self.rows, column, self.keys, signed=True), self.keys, year
        )

    def _pick(self) -> None:
        """Other species' rows go. With `haul` they stay with no catch, so that every haul counts."""
        chosen, column = np.ones(len(self.rows), bool), next(iter(self.picked))
        for name, wanted in self.picked.items():
            chosen &= self._holding("species", name, wanted)
            refuse_near_species(self.rows, name, wanted, self.keys)
            self.table.say(
                "logbook.rows_kept", key="species", column=name, count=chosen.sum(), total=len(chosen)
            )
        codes = combined(*(self.rows.columns[name].codes for name in self.picked))
        for name in set(self.spare) - set(self.haul or []):  # another name or code for the same species
            if combined(codes, self.rows.columns[name].codes).max() == codes.max():
                del self.rows.columns[name]
        if self.haul:
            catch = self.rows.columns[name := self.amounts["catch"]]
            zeroed = Column(np.where(chosen, catch.codes, len(catch.cells)), [*catch.cells, 0.0])
            self.rows.columns[name] = zeroed.at(np.arange(len(chosen)))
            return
        if self.haul is None and not chosen.all():
            self._ask_after_zeros(chosen, column)
        self._take(chosen)

    def _ask_after_zeros(self, chosen: Mask, column: str) -> None:
        """Hauls that caught only other species are zeros, which leaving out their rows would lose."""
        repeats = self._repeats([*self.picked, *self.spare])
        if repeats and column in repeats.haul:
            repeats = None
        key = [self.rows.columns[name].codes for name in (repeats.haul if repeats else [])]
        every = combined(*self._known(), coded(self.records["effort"].to_numpy()), *key)
        if not (lacking := ~np.isin(every, every[chosen])).any():
            return
        count, row = len(np.unique(every[lacking])), self.rows.lines[lacking.argmax()]
        if repeats:
            self.table.complain(
                "logbook.hauls_without", key="haul", count=count, row=row, haul=self._haul_key(repeats)
            )
        else:
            self.table.say("logbook.maybe_zeros", key="haul", count=count, row=row, haul=self.times.read[:1])

    def _take(self, chosen: Mask | Codes) -> None:
        self.rows = self.rows.at(chosen)
        self.records, self.terms = (x.iloc[chosen].reset_index(drop=True) for x in (self.records, self.terms))

    def _known(self) -> list[Codes]:
        """Codes of each row's time, and of each of its terms."""
        dated = combined(*(self.rows.columns[name].codes for name in (*self.times.read, *self.times.others)))
        return [dated, *(np.asarray(pd.factorize(self.terms[term])[0]) for term in self.terms)]

    def _log_rates(self) -> Array:
        with np.errstate(all="ignore"):
            return np.log(self.records["catch"].to_numpy() / self.records["effort"].to_numpy())

    def _rates(self) -> Rates:
        factors = [self.terms[term].cat.codes.to_numpy() for term in self.terms.select_dtypes("category")]
        return Rates(self._log_rates(), self.records["year"].to_numpy(), factors)

    def _repeats(self, spare: list[str]) -> Repeats | None:
        spare = [name for name in spare if name not in self.times.others]
        return find_repeats(
            self.rows, self._known(), self.records, spare, self.rows.figures(self.amounts["catch"])
        )

    def _haul_key(self, repeats: Repeats) -> list[str]:
        """The columns for the key `haul`. Where the terms are enough, one that names a haul is clearer."""
        named = [name for name in self.spare if hints.numbers_hauls(name) and name not in repeats.within]
        return repeats.haul or named[:1] or [self.times.date or self.times.read[0]]

    def _settle(self, repeats: Repeats) -> None:
        haul = self._haul_key(repeats)
        if repeats.certain:
            self.haul = haul
        elif repeats.part is None:
            self.table.complain("logbook.split_hauls", key="haul", rows=repeats.lines, haul=haul)
        elif self._names_sizes(repeats.part):
            self.table.complain(
                "logbook.repeated_hauls", key="haul", rows=repeats.lines, column=repeats.part, haul=haul
            )
        else:
            unused.refuse_species(self.rows, repeats.part, haul)

    def _names_sizes(self, column: str) -> bool:
        """Whether the parts of a haul that this column names are more likely to be added than picked."""
        if hints.suggests(column, "species"):
            return not unused.varies(self.rows, column)
        measured = len(self.rows.columns[column].cells) > 12 and np.isfinite(self.rows.figures(column)).any()
        return bool(measured) or hints.suggests(column, "size", "sex") or not unused.varies(self.rows, column)

    def _in_one_unit(self) -> None:
        values = {role: self.records[role].to_numpy() for role in self.amounts}
        for name in unused.in_one_unit(self.rows, self.spare, self.amounts, values, self._rates):
            del self.rows.columns[name]
        self.records = self.records.assign(**values)
        self.table.finish()

    def _sum(self, haul: list[str]) -> None:
        if self.keys.duplicates == "drop":
            self._take(
                ~pd.Series(combined(*(column.codes for column in self.rows.columns.values())))
                .duplicated()
                .to_numpy()
            )
        caught = self.records["catch"].to_numpy()
        of_row, catch, effort = hauls.summed(
            self.rows, self._known(), haul, caught, self.records["effort"].to_numpy()
        )
        varying = hauls.within_hauls(self.rows, of_row, self.spare, caught)
        self._take(np.unique(of_row, return_index=True)[1])
        self.records = self.records.assign(catch=catch, effort=effort)
        for name in varying:
            del self.rows.columns[name]


def _terms_under(keys: Logbook, key: str) -> list[str]:
    given = keys.core and keys.core.column if key == "core" else getattr(keys, key)
    return [given] if isinstance(given, str) else given or []
