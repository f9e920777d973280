"""Which columns give a study its indices of abundance."""

import re

from assess import limits
from assess.errors import InputError
from assess.notes import quote
from assess.readers.meaning.roles import Roles, is_total, labels
from assess.readers.provenance import Caveat, Notice
from assess.readers.series import effort
from assess.readers.table.table import Table
from assess.readers.vocabulary import is_plainly_effort, stem
from assess.study.data import Data
from assess.study.names import bare, listed, matches, plain, words

LARGEST_SE = 3.0  # a twentyfold error; anything more is a percentage or in the index's own units
NO_INDEX = "there is no abundance index, only catch."
_LOOKS_LIKE = {
    "bound": "a bound",
    "error": "an error",
    "catch": "a catch",
    "rate": "a rate of fishing",
    "effort": "effort",
}


def index_columns(
    data: Data, catches: Table, table: Table, fleets: list[str]
) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Each series' column by its name in the results, and for each column of effort, the catch that it took.

    `fleets` are the columns of managed catch. Problems gather in `table`.
    """
    roles = Roles(table)
    caught = [*fleets, *filter(None, map(catches.find, data.other_catch))]
    taken = set(caught) if table is catches else set()
    spent = [column for name in data.effort or [] if (column := table.require(name))]
    if data.index is not None:
        series = _named(data, roles, taken)
    elif spent:
        series = {}
    else:
        others = [*data.index_se.values(), *(data.ignore or [])]
        taken |= {column for name in others for column in table.matches(name)}
        series, spent = _found(roles, taken, alone=table is not catches, ask=bool(fleets))
    # Effort rises as a stock falls, so it is never the index itself.
    spent += [
        c
        for c in series.values()
        if roles.kinds[c] == "effort"
        and c not in spent
        and any(map(is_plainly_effort, [c, *table.described(c)]))
    ]
    series |= _cpue_names([column for column in spent if column not in series.values()], series)
    if len(series) > limits.INDICES:
        raise InputError(
            f"{table.name}: {len(series):,} indices pass the limit of {limits.INDICES}. Use fewer."
        )
    stated = data.effort.items() if isinstance(data.effort, dict) else ()
    pairs = {table.find(name) or name: [catches.require(own) or own for own in took] for name, took in stated}
    if (rest := [column for column in spent if column not in pairs]) and caught:
        if (found := effort.pair(rest, caught, Roles(catches).of_kind("catch"))) is None:
            table.complain(
                f"{roles.all_shown(rest)} is effort, and the catch that it took is not plain. Under [data], "
                f"say which, as in {effort.how_to_pair(rest)}."
            )
        pairs |= found or {}
    if len({frozenset(took) for took in pairs.values()}) < len(pairs):
        table.complain("data.effort gives two efforts for one catch, which would count it twice. Keep one.")
    return series, pairs


def _cpue_names(spent: list[str], series: dict[str, str]) -> dict[str, str]:
    names = [
        "_".join(["cpue", *(word for word in words(column) if word in stem(column))]) for column in spent
    ]
    if len({*names, *series}) < len(names) + len(series):
        names = [f"cpue_{bare(column)}" for column in spent]
    return dict(sorted(zip(names, spent, strict=True)))


def _named(data: Data, roles: Roles, taken: set[str]) -> dict[str, str]:
    table = roles.table
    series = {name: column for name in data.index or [] if (column := table.require(name))}
    used = [*taken, *(table.find(name) for name in data.index or [])]
    for column in dict.fromkeys(series.values()):
        kind = roles.kinds.get(column)
        if used.count(column) > 1 or kind is None:
            table.complain(f"the study uses column {quote(column)} twice. Name it once under [data].")
        elif kind == "rate" and re.search("explo|mortali", plain(roles.shown(column))):
            table.complain(
                f"{roles.shown(column)} is headed as a rate of fishing, which rises as a stock falls, and is "
                "no index of abundance. Take it out of data.index, or correct its heading."
            )
        elif (
            kind == "rate"
            or (kind == "effort" and not any(map(is_plainly_effort, [column, *table.described(column)])))
            or (
                kind in _LOOKS_LIKE
                and any(set(words(other)) < set(words(column)) for other in series.values())
            )
        ):
            table.assumptions.append(
                Caveat(
                    f"{roles.shown(column)} is fitted as an index of abundance, but is headed like "
                    f"{_LOOKS_LIKE[kind]}."
                )
            )
    return {name: column for name, column in series.items() if column in roles.kinds}


def _found(roles: Roles, taken: set[str], *, alone: bool, ask: bool) -> tuple[dict[str, str], list[str]]:
    """The indices that the evidence shows, or else the columns of effort. `ask` reports a lack of both."""
    table, choice = roles.table, roles.indices(taken, alone=alone)
    spent = [column for column in roles.of_kind("effort") if column not in taken]
    spare = [c for c in roles.of_kind("unknown", "rate") if c not in taken and not roles.numbers_the_rows(c)]
    parts = {part for total in list(taken.intersection(roles.numeric))[:3] for part in roles.parts_of(total)}
    spare = [column for column in spare if column not in parts and not is_total(column)]
    if choice.doubtful:
        example = listed(choice.columns or spare[:1] or ["NAME"])
        table.complain(f"{choice.reason}. Under [data], say which are abundance, as in index = {example}.")
    elif choice.columns:
        shown = roles.all_shown(choice.columns)
        table.assumptions.append(
            Notice(f"{table.name}: the abundance index was taken from {shown} ({choice.reason}).")
        )
        return labels(choice.columns), []
    elif spent:
        return {}, spent
    elif ask and (spare or alone or any(roles.kinds[c] == "index" and c not in taken for c in table.columns)):
        table.complain(
            f"no column with figures is named cpue or index; it has {roles.all_shown()}. Under [data], write "
            'index = ["NAME"], or index = [] to assess from catch alone.'
        )
    else:
        table.assumptions.append(Notice(f"{table.name}: {NO_INDEX}"))
    return {}, []


def index_timing(table: Table, series: dict[str, str]) -> str:
    """The line of [model] that gives the indices the times of year that the table shows, if it shows any."""
    timing = {name: table.timing.get(table.years_of(column)) for name, column in series.items()}
    pairs = [f"{listed([name])[1:-1]} = {part:.2g}" for name, part in timing.items() if part]
    return f"index_timing = {{ {', '.join(pairs)} }}" if pairs else ""


def own_cv(table: Table, column: str, *, lone: bool) -> str | None:
    """The column that is headed as an index's CV. If the index is the `lone` one, "cv" will do."""
    if found := table.find(f"{plain(column)}_cv", f"{bare(column)}_cv", f"cv_{bare(column)}"):
        return found
    return next(iter(matches("cv", table.columns)), None) if lone else None
