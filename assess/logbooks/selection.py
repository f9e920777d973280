"""Which of a logbook's records are fitted, with an account of all the rest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess import limits
from assess.errors import InputError, suggest
from assess.logbooks.extremes import Extremes
from assess.logbooks.units import judge_units
from assess.notes import Note, spans
from assess.readers.logbook import Entries
from assess.study.logbooks import Logbook

FEWEST_YEARS = 3
LASTING = 0.2  # of the records; a term with fewer in levels that fish in several years lies within years
LONGEST_GAP = 5  # years, past which a few records are taken to be misdated
NOTABLE = 0.1  # of the records; a larger loss is a caveat


@dataclass(frozen=True)
class Selection:
    """The records that are fitted, as in `Entries`. Levels that are not public have become codes."""

    family: str
    records: pd.DataFrame
    terms: pd.DataFrame
    notes: list[Note]
    lasting: list[str]  # the random terms whose levels link the years, as vessels do and trips do not


class _Account:
    def __init__(self, entries: Entries, logbook: str) -> None:
        self.records, self.logbook, self.notes = entries.records, logbook, list(entries.assumptions)
        self.kept = pd.Series(True, entries.records.index)

    def drop(
        self, rows: pd.Series, why: Note, warning: Note | None = None, *, expected: bool = False
    ) -> None:
        """Leave these rows out, and say so. With a `warning`, or if they are many, that is a caveat."""
        if not (count := int((rows & self.kept).sum())):
            return
        logbook, total, lines = self.logbook, self.kept.sum(), self.records["row"][rows & self.kept][:8]
        if not expected and count > 8:
            why = Note("logbook.at_many_rows", why=why, rows=lines)
        elif not expected:
            why = Note("logbook.at_rows", why=why, rows=lines)
        if warning or (count > NOTABLE * total and not expected):
            self.notes.append(
                Note(
                    "logbook.many_left_out",
                    logbook=logbook,
                    count=count,
                    total=total,
                    why=why,
                    warning=warning,
                )
            )
        else:
            self.notes.append(Note("logbook.left_out", logbook=logbook, count=count, total=total, why=why))
        self.kept &= ~rows


def select(logbook: str, keys: Logbook, entries: Entries) -> Selection:
    """Raises InputError if what is left cannot give an index."""
    records, terms = entries.records, entries.terms
    account, year, catch = _Account(entries, logbook), records["year"], records["catch"]
    account.drop(year.isna(), Note("logbook.no_date"))
    wanted = year.between(keys.first_year or 0, keys.last_year or 9999)
    account.drop(~wanted, Note("logbook.outside_years"), expected=True)
    if keys.duplicates == "drop":
        account.drop(records["duplicate"], Note("logbook.repeated"))
    account.drop(catch.isna(), Note("logbook.no_catch"))
    account.drop(~(records["effort"] > 0), Note("logbook.no_effort"))
    for term in terms:
        account.drop(terms[term].isna(), Note("logbook.no_term", term=term))
    if core := keys.core:
        yearly = account.kept.groupby([terms[core.column], year], observed=True).sum()
        active = (yearly >= core.records).groupby(level=0, observed=True).sum() >= core.years
        outside = ~terms[core.column].isin(active.index[active])
        share = catch[account.kept & ~outside].sum() / max(catch[account.kept].sum(), 1e-300)
        why = Note("logbook.outside_core", count=active.sum(), total=len(active), share=share)
        account.drop(outside, why, expected=True)

    _judge_extremes(account, keys, terms)
    family = _family(logbook, keys, entries, account.kept)
    totals = catch[account.kept].groupby(year).sum()
    empty = totals.index[totals == 0].astype(int)
    account.drop(year.isin(empty), Note("logbook.empty_years", years=empty), Note("logbook.misses_collapse"))
    if family in ("lognormal", "gamma"):
        warning = Note("logbook.hides_zeros")
        account.drop(catch == 0, Note("logbook.zero_catch", family=family), warning)
    if count := int((records["duplicate"] & account.kept).sum()):
        account.notes.append(
            Note(
                "logbook.duplicates_kept", key=f"logbooks.{logbook}.duplicates", logbook=logbook, count=count
            )
        )

    records, terms = records[account.kept].astype({"year": int}), terms[account.kept].copy()
    if not FEWEST_YEARS <= records["year"].nunique() <= limits.LOGBOOK_YEARS:
        problem = Note(
            "logbook.too_few_years",
            file=entries.name,
            count=records["year"].nunique(),
            fewest=FEWEST_YEARS,
            limit=limits.LOGBOOK_YEARS,
        )
        raise InputError(problem, *(note for note in account.notes if "why" in note.values))
    for term in terms.select_dtypes("category"):
        terms[term] = terms[term].cat.remove_unused_categories()
    fitted = records["catch"] > 0 if family.startswith("delta") else pd.Series(True, records.index)
    lasting = _linking(account, keys, records["year"][fitted], terms[fitted])
    if keys.area:
        _check_areas(logbook, keys, records, terms[keys.area], public=keys.area in entries.public)
    _check_years(logbook, keys, records, terms)
    account.notes += _part_years(logbook, records)
    # No result holds the levels of the areas, and their sizes go by name.
    if hidden := [term for term in keys.groupings if term not in (*entries.public, keys.area)]:
        terms = terms.assign(**{term: _coded(terms[term], records) for term in hidden})
        account.notes.append(
            Note("logbook.levels_hidden", key=f"logbooks.{logbook}.public", logbook=logbook, terms=hidden)
        )
    if shown := [term for term in keys.groupings if term in entries.public]:
        account.notes.append(
            Note("logbook.levels_named", key=f"logbooks.{logbook}.public", logbook=logbook, terms=shown)
        )
    return Selection(
        family, records.reset_index(drop=True), terms.reset_index(drop=True), account.notes, lasting
    )


def _family(logbook: str, keys: Logbook, entries: Entries, kept: pd.Series) -> str:
    catch = entries.records["catch"][kept]
    zeros = int((catch == 0).sum())
    if keys.family is None and zeros:
        raise InputError(
            Note("logbook.family_needed", key=f"logbooks.{logbook}.family", file=entries.name, zeros=zeros)
        )
    if keys.family == "negative-binomial" and (broken := catch % 1 > 0).any():
        raise InputError(
            Note(
                "logbook.not_counts",
                key=f"logbooks.{logbook}.family",
                file=entries.name,
                row=entries.records["row"][broken.idxmax()],
            )
        )
    family = {None: "lognormal", "delta": "delta-lognormal"}.get(keys.family) or str(keys.family)
    return family if zeros else family.removeprefix("delta-")


def _linking(account: _Account, keys: Logbook, year: pd.Series, terms: pd.DataFrame) -> list[str]:
    """The random terms whose levels link all the years. Raises InputError if a factor's levels part them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    places, years = pd.factorize(year, sort=True)
    lasting: list[str] = []
    for term in (*keys.factors, *keys.random):
        size = len(years) + len(terms[term].cat.categories)
        links = coo_array(
            (np.ones(len(places)), (places, len(years) + terms[term].cat.codes.to_numpy(int))), (size, size)
        )
        group = connected_components(links.tocsr(), directed=False)[1][: len(years)]
        staying = (year.groupby(terms[term], observed=True).transform("nunique") > 1).mean() > LASTING
        if len(set(group)) == 1 or not (staying or term in keys.factors):
            lasting += [term] * bool(staying and term in keys.random)
            continue
        groups = [spans(years[group == number]) for number in list(dict.fromkeys(group))[:6]]
        if term in keys.factors:
            raise InputError(
                Note("logbook.factor_parts_years", logbook=account.logbook, term=term, groups=groups)
            )
        account.notes.append(
            Note("logbook.random_parts_years", logbook=account.logbook, term=term, groups=groups)
        )
    return lasting


def _check_years(logbook: str, keys: Logbook, records: pd.DataFrame, terms: pd.DataFrame) -> None:
    """Raise InputError for a stray year, or for a covariate that does little but follow the years."""
    counts = records.groupby("year").size()
    spell = (counts.index.to_series().diff() > LONGEST_GAP).cumsum()
    # A year that is decades from any other is a blank date as a spreadsheet shows it, such as 1900.
    years = counts.index.to_series()
    lone = (years.diff().fillna(np.inf) > 30) & (-years.diff(-1).fillna(-np.inf) > 30)
    if len(stray := counts.index[lone | (counts.groupby(spell).transform("sum") < 0.005 * len(records))]):
        rows = records["row"][records["year"].isin(stray)][:8]
        raise InputError(Note("logbook.stray_years", logbook=logbook, years=stray, rows=rows))
    for term in (*keys.covariates, *keys.smooth):
        within_years = terms[term] - terms[term].groupby(records["year"]).transform("mean")
        signs = (terms[term] < 0).groupby(records["year"]).mean()
        if (
            keys.extremes != "keep"
            and signs.min() == 0
            and signs.max() == 1
            and signs.isin([0, 1]).mean() > 0.8
        ):
            raise InputError(
                Note(
                    "logbook.sign_changes",
                    key=f"logbooks.{logbook}.convert",
                    logbook=logbook,
                    term=term,
                    years=signs.index[signs == 1],
                )
            )
        if within_years.var() < 0.02 * terms[term].var():
            raise InputError(Note("logbook.follows_years", logbook=logbook, term=term))


def _check_areas(
    logbook: str, keys: Logbook, records: pd.DataFrame, areas: pd.Series, *, public: bool
) -> None:
    def shown(area: str) -> Note:
        row = records["row"][areas == area].iloc[0]
        return Note("logbook.named_area", area=area) if public else Note("logbook.area_of_row", row=row)

    names, key = areas.cat.categories, f"logbooks.{logbook}.area_sizes"
    if isinstance(keys.area_sizes, dict):
        problems = [
            Note("logbook.no_area_size", key=key, logbook=logbook, area=shown(x))
            for x in names
            if x not in keys.area_sizes
        ]
        problems += [
            Note(
                "logbook.unknown_area",
                key=key,
                logbook=logbook,
                area=x,
                hint=suggest(x, names) if public else None,
            )
            for x in keys.area_sizes
            if x not in names
        ]
        if problems:
            raise InputError(*problems[:20])
    caught = records["catch"].groupby([records["year"], areas], observed=False).sum()
    if len(empty := caught.index[caught == 0]):
        examples = [Note("logbook.area_in_year", area=shown(area), year=year) for year, area in empty[:8]]
        raise InputError(
            Note("logbook.empty_areas", logbook=logbook, count=len(empty), examples=examples, area=keys.area)
        )


def _part_years(logbook: str, records: pd.DataFrame) -> list[Note]:
    """Caveats for a first or last year that is only part of one."""
    months = records.groupby("year")["month"].nunique()
    short = months.index[[0, -1]][months.iloc[[0, -1]] <= months.median() / 2] if months.any() else ()
    return [
        Note("logbook.part_year", logbook=logbook, year=year, months=months[year], usual=months.median())
        for year in short
    ]


def _judge_extremes(account: _Account, keys: Logbook, terms: pd.DataFrame) -> None:
    """Raise InputError for suspect records that matter, unless the study says what becomes of them."""
    records = account.records[account.kept]
    extremes = Extremes(records, terms[account.kept])
    if keys.extremes != "keep":
        # A few suspects are judged by themselves, and may be dropped.
        suspect = pd.DataFrame(extremes.suspects()).any(axis=1).reindex(records.index, fill_value=False)
        few = suspect & (suspect.groupby(records["year"]).transform("mean") < 0.5) & (suspect.mean() < 0.1)
        account.notes += judge_units(account.logbook, keys, records[~few], terms)
    if keys.extremes is None:
        extremes.refuse_suspects(account.logbook, keys)
    elif keys.extremes == "drop":
        account.drop(suspect.reindex(account.kept.index, fill_value=False), Note("logbook.extreme"))
        extremes = Extremes(account.records[account.kept], terms[account.kept])
    account.notes += extremes.caveats(account.logbook)


def _coded(levels: pd.Series, records: pd.DataFrame) -> pd.Series:
    """Codes go by when each fished, which a plot of turnover wants, and which says nothing of the name."""
    order = (
        records.groupby(levels, observed=True)[["year", "catch"]].mean().sort_values(["year", "catch"]).index
    )
    return levels.cat.reorder_categories(order).cat.rename_categories(
        [f"#{n + 1}" for n in range(len(order))]
    )
