"""Which columns give a study its indices of abundance."""

import re

from assess import limits
from assess.errors import InputError
from assess.notes import Note
from assess.readers.meaning.figures import are_codes
from assess.readers.meaning.roles import Roles, is_total, labels
from assess.readers.series import effort
from assess.readers.table.table import Table
from assess.readers.vocabulary import is_plainly_effort, stem
from assess.study.data import Data
from assess.study.names import bare, listed, matches, plain, words

_LOOKS_LIKE = {
    "bound": Note("series.a_bound"),
    "error": Note("series.an_error"),
    "catch": Note("series.a_catch"),
    "rate": Note("series.a_rate"),
    "effort": Note("columns.effort"),
}


def index_columns(
    data: Data, catches: Table, table: Table, caught: list[str], *, ask: bool
) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Each series' column by its name in the results, and for each column of effort, the catch that it took.

    `caught` are the columns of catch. With `ask`, a table that may hold an unnamed index is refused.
    Problems gather in `table`.
    """
    roles = Roles(table)
    taken = set(caught) if table is catches else set()
    spent = [column for name in data.effort or [] if (column := table.require(name))]
    if data.index is not None:
        series = _named(data, roles, taken)
    elif spent:
        series = {}
    else:
        others = [*data.index_se.values(), *(data.ignore or [])]
        taken |= {column for name in others for column in table.matches(name)}
        series, spent = _by_evidence(roles, taken, alone=table is not catches, ask=ask)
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
            Note("series.too_many_indices", file=table.name, count=len(series), limit=limits.INDICES)
        )
    stated = data.effort.items() if isinstance(data.effort, dict) else ()
    pairs = {
        table.find(name) or name: [catches.require(catch) or catch for catch in took] for name, took in stated
    }
    if (rest := [column for column in spent if column not in pairs]) and caught:
        if (paired := effort.pair(rest, caught, Roles(catches).of_kind("catch"))) is None:
            table.complain(
                "series.effort_unpaired", key="effort", columns=roles.all_shown(rest), first=rest[0]
            )
        pairs |= paired or {}
    if len({frozenset(took) for took in pairs.values()}) < len(pairs):
        table.complain("series.two_efforts", key="effort")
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
            table.complain("series.index_twice", column=column)
        elif kind == "rate" and re.search(
            "explo|mortali", plain(" ".join([column, *table.described(column)]))
        ):
            table.complain("series.rate_as_index", key="index", column=roles.shown(column))
        elif are_codes(table.figures(column)):
            table.say("series.coded_index", column=column)
        elif (
            kind == "rate"
            or (kind == "effort" and not any(map(is_plainly_effort, [column, *table.described(column)])))
            or (
                kind in _LOOKS_LIKE
                and any(set(words(other)) < set(words(column)) for other in series.values())
            )
        ):
            table.say("series.doubtful_index", column=roles.shown(column), kind=_LOOKS_LIKE[kind])
    return {name: column for name, column in series.items() if column in roles.kinds}


def _by_evidence(
    roles: Roles, taken: set[str], *, alone: bool, ask: bool
) -> tuple[dict[str, str], list[str]]:
    """The indices that the evidence shows, or else the columns of effort. `ask` reports a lack of both."""
    table, choice = roles.table, roles.indices(taken, alone=alone)
    spent = [column for column in roles.of_kind("effort") if column not in taken]
    spare = [c for c in roles.of_kind("unknown", "rate") if c not in taken and not roles.numbers_the_rows(c)]
    parts = {part for total in list(taken.intersection(roles.numeric))[:3] for part in roles.parts_of(total)}
    spare = [column for column in spare if column not in parts and not is_total(column)]
    if choice.doubtful:
        example = choice.columns or spare[:1] or ["NAME"]
        table.complain("series.index_in_doubt", key="index", reason=choice.reason, example=example)
    elif choice.columns:
        shown = roles.all_shown(choice.columns)
        table.say("series.index_chosen", key="index", columns=shown, reason=choice.reason)
        return labels(choice.columns), []
    elif spent:
        return {}, spent
    elif ask and (spare or alone or any(roles.kinds[c] == "index" and c not in taken for c in table.columns)):
        table.complain("series.no_index_named", key="index", columns=roles.all_shown())
    else:
        table.say("series.no_index")
    return {}, []


def index_timing(table: Table, series: dict[str, str]) -> str:
    """The line of [model] that gives the indices the times of year that the table shows, if it shows any."""
    timing = {name: table.timing.get(table.years_of(column)) for name, column in series.items()}
    pairs = [f"{listed([name])[1:-1]} = {part:.2g}" for name, part in timing.items() if part]
    return f"index_timing = {{ {', '.join(pairs)} }}" if pairs else ""


def cv_column(table: Table, column: str, *, lone: bool) -> str | None:
    """The column that is headed as an index's CV. If the index is the `lone` one, "cv" will do."""
    if headed := table.find(f"{plain(column)}_cv", f"{bare(column)}_cv", f"cv_{bare(column)}"):
        return headed
    return next(iter(matches("cv", table.columns)), None) if lone else None
