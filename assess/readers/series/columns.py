"""The columns that give a study its catches, effort and indices, in a table of either kind."""

from dataclasses import dataclass

from assess.errors import suggest
from assess.notes import Note
from assess.readers.meaning.ledger import account_for
from assess.readers.meaning.roles import Roles, labels
from assess.readers.series.indices import index_columns
from assess.readers.table.table import Table
from assess.readers.vocabulary import Kind
from assess.study.data import Data
from assess.study.names import matches, unit
from assess.study.schema import Study


@dataclass(frozen=True)
class Columns:
    """The tables of catches and of indices, which may be one, and the columns that were chosen in them."""

    data: Data
    catches: Table
    indices: Table
    fleets: dict[str, str]  # each column of managed catch, by its name in the results
    others: dict[str, str]  # the same for other catch
    series: dict[str, str]  # the same for indices, and for effort that gives one
    efforts: dict[str, list[str]]  # the columns of catch that each column of effort took

    @property
    def caught(self) -> list[str]:
        """Every column of catch."""
        return [*self.fleets.values(), *self.others.values()]

    @property
    def whole_effort(self) -> str | None:
        """The column of effort, if there is just one and it took all the catch."""
        if len(self.efforts) == 1 and set(*self.efforts.values()) == set(self.caught):
            return next(iter(self.efforts))
        return None

    def account(self, tables: list[Table]) -> None:
        """Account for whatever these tables hold that was not read."""
        homes: dict[Kind, Table] = {"catch": self.catches, "index": self.indices}
        named = {"catch": self.data.catch is not None, "index": self.data.index is not None}
        keys = {"catch": ["catch", "other_catch"], "index": ["index"]}
        for table in tables:
            kinds = [kind for kind, home in homes.items() if table is home]
            account_for(
                table,
                named=any(named[kind] for kind in kinds) or not kinds,
                sought=[kind for kind in kinds if not named[kind]],
                uses=[key for kind in kinds for key in keys[kind]],
            )
        for name in self.data.missing if isinstance(self.data.missing, dict) else []:
            if not any(table.matches(name) for table in tables):
                self.catches.complain(
                    "series.unknown_missing_column",
                    key="missing",
                    name=name,
                    hint=suggest(name, self.indices.columns),
                )


def choose_columns(study: Study, data: Data, catches: Table, indices: Table) -> Columns:
    """The columns that the study names, or else that the evidence shows. Problems gather in the tables."""
    fleets = _fleet_columns(data, catches, alone=indices is not catches)
    others = {name: column for name in data.other_catch if (column := catches.require(name))}
    named = [catches.find(name) for name in [*(data.catch or []), *data.other_catch]]
    for column in dict.fromkeys(column for column in named if column and named.count(column) > 1):
        catches.complain("series.catch_twice", column=column)
    caught = [*fleets.values(), *others.values()]
    series, efforts = index_columns(data, catches, indices, caught, ask=bool(fleets))
    _check_units(data, catches, caught)
    return Columns(data, catches, indices, fleets, others, _as_spelt(study, series), efforts)


def _as_spelt(study: Study, series: dict[str, str]) -> dict[str, str]:
    """Each index under the name by which the study's other keys call it, if they spell it another way."""
    called = study.indices_named
    spelt = {
        name: next(iter(matches(name, called) or matches(column, called)), name)
        for name, column in series.items()
    }
    return {name if spelt[name] in series else spelt[name]: column for name, column in series.items()}


def checksums(study: Study, tables: list[Table]) -> dict[str, str]:
    """The checksums of the tables of catches, indices and errors, by the names of their files."""
    data = study.data or Data()
    files = [data.file if study.frame is None else tables[0].name, data.index_file, data.se_file]
    return {file: table.checksum for file, table in zip(files, tables, strict=False) if file}


def _fleet_columns(data: Data, table: Table, *, alone: bool) -> dict[str, str]:
    """Each column of managed catch, by its name in the results. The table may hold catches `alone`."""
    if data.catch is not None:
        return {name: column for name in data.catch if (column := table.require(name))}
    others = [*data.other_catch, *(data.ignore or []), *(data.effort or [])]
    others += [] if alone else data.index or []
    choice = Roles(table).catch(
        {column for name in others for column in table.matches(name)}, alone=alone, lenient=True
    )
    if choice.doubtful:
        example = choice.columns[:20] or ["NAME"]
        table.complain("series.catch_in_doubt", key="catch", reason=choice.reason, example=example)
        return {}
    table.say("series.catch_chosen", key="catch", columns=choice.columns, reason=choice.reason)
    return labels(choice.columns)


def _check_units(data: Data, table: Table, columns: list[str]) -> None:
    """Record a problem if these catches are in different units, or a notice if theirs is not the study's."""
    units = {headed: column for column in columns if (headed := table.unit(column))}
    if len(units) > 1:
        each = [Note("series.is_in_unit", column=column, unit=headed) for headed, column in units.items()]
        table.complain("series.mixed_units", units=each)
    elif units and (headed := next(iter(units))) != (unit(data.unit) or data.unit):
        table.say("series.other_unit", key="unit", unit=headed, label=data.unit)
