"""Which of a logbook's records are fitted, with an account of all the rest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess import limits
from assess.errors import InputError, suggest
from assess.notes import quote, spans
from assess.readers.logbook import Entries
from assess.readers.provenance import Caveat, Notice
from assess.study.logbooks import Logbook
from assess.study.names import words

FEWEST_YEARS = 3
LASTING = 0.2  # of the records; a term with fewer in levels that fish in several years lies within years
LONGEST_GAP = 5  # years, past which a few records are taken to be misdated
OUTLYING = 8  # median deviations on the log scale, which is over five SDs
NOTABLE = 0.1  # of the records; a larger loss is a caveat
# Words that head a column of people or boats.
_IDENTITY = {"vessel", "vessels", "boat", "ship", "diver", "divers", "skipper", "captain", "master", "fisher"}
_IDENTITY |= {
    "fisherman",
    "licence",
    "license",
    "permit",
    "owner",
    "crew",
    "operator",
    "company",
    "name",
    "id",
}
_IDENTITY |= {"callsign", "call", "registration", "reg", "hull", "pln", "mmsi", "fv", "client", "holder"}
_IDENTITY |= {"navire", "bateau", "plongeur", "barco", "buque", "embarcacion", "buzo", "patron", "cfr", "imo"}


@dataclass(frozen=True)
class Selection:
    """The records that are fitted, as in `Entries`. Confidential levels have become codes."""

    family: str
    records: pd.DataFrame
    terms: pd.DataFrame
    notes: list[str]
    lasting: list[str]  # the random terms whose levels link the years, as vessels do and trips do not


class _Account:
    def __init__(self, entries: Entries, title: str) -> None:
        self.records, self.title, self.notes = entries.records, title, list(entries.assumptions)
        self.kept = pd.Series(True, entries.records.index)

    def drop(self, rows: pd.Series, why: str, warning: str = "", *, expected: bool = False) -> None:
        """Leave these rows out, and say so. With a `warning`, or if they are many, that is a caveat."""
        if count := int((rows & self.kept).sum()):
            lines = self.records["row"][rows & self.kept]
            where = "" if expected else f" (row {spans(lines[:8])}{' and more' * (count > 8)})"
            kind = Caveat if warning or (count > NOTABLE * self.kept.sum() and not expected) else Notice
            text = (
                f"{self.title}: {count:,} of {self.kept.sum():,} records were left out, as {why}{where}. "
                f"{warning}"
            )
            self.notes.append(kind(text.strip()))
            self.kept &= ~rows


def select(name: str, keys: Logbook, entries: Entries) -> Selection:
    """Raises InputError if what is left cannot give an index."""
    title, records, terms = f"The logbook {name}", entries.records, entries.terms
    account, year, catch = _Account(entries, title), records["year"], records["catch"]
    account.drop(year.isna(), "they have no date")
    wanted = year.between(keys.first_year or 0, keys.last_year or 9999)
    account.drop(~wanted, "they are outside first_year and last_year", expected=True)
    if keys.duplicates == "drop":
        account.drop(records["duplicate"], "they repeat an earlier row")
    account.drop(catch.isna(), "they have no catch. If blanks mean that nothing was caught, write 0")
    account.drop(~(records["effort"] > 0), "their effort is zero or missing")
    for term in terms:
        account.drop(terms[term].isna(), f"they have no {quote(term)}")
    if core := keys.core:
        yearly = account.kept.groupby([terms[core.column], year], observed=True).sum()
        active = (yearly >= core.records).groupby(level=0, observed=True).sum() >= core.years
        outside = ~terms[core.column].isin(active.index[active])
        share = catch[account.kept & ~outside].sum() / max(catch[account.kept].sum(), 1e-300)
        why = (
            f"they are outside the core fleet, which is {active.sum():,} of {len(active):,} and took "
            f"{share:.0%} of the catch"
        )
        account.drop(outside, why, expected=True)

    family = _family(keys, entries, account.kept)
    totals = catch[account.kept].groupby(year).sum()
    empty = totals.index[totals == 0].astype(int)
    account.drop(
        year.isin(empty),
        f"nothing was caught in {spans(empty)}",
        "The index has no value then, and so misses any collapse.",
    )
    if family in ("lognormal", "gamma"):
        warning = (
            "If empty catches grew commoner, the index hides that. A delta or Tweedie family would use them."
        )
        account.drop(catch == 0, f"a {family} model cannot fit a catch of zero", warning)
    if count := int((records["duplicate"] & account.kept).sum()):
        account.notes.append(
            Notice(
                f'{title}: {count:,} records repeat an earlier row, and were kept. duplicates = "drop" '
                "leaves them out."
            )
        )

    records, terms = records[account.kept].astype({"year": int}), terms[account.kept].copy()
    if not FEWEST_YEARS <= records["year"].nunique() <= limits.LOGBOOK_YEARS:
        problem = (
            f"{entries.name}: {records['year'].nunique()} years have usable records. An index needs "
            f"{FEWEST_YEARS} to {limits.LOGBOOK_YEARS}."
        )
        raise InputError(problem, *account.notes)
    for term in terms.select_dtypes("category"):
        terms[term] = terms[term].cat.remove_unused_categories()
    fitted = records["catch"] > 0 if family.startswith("delta") else pd.Series(True, records.index)
    lasting = _linking(account, keys, records["year"][fitted], terms[fitted])
    _check_areas(title, keys, records, terms)
    _check_years(title, keys, records, terms)
    account.notes += _doubts(title, records)
    hidden = [term for term in terms.select_dtypes("category") if _is_confidential(term, keys)]
    for term in hidden:
        # Codes go by when each fished, which a plot of turnover wants, and which says nothing of the name.
        order = (
            records.groupby(terms[term], observed=True)[["year", "catch"]]
            .mean()
            .sort_values(["year", "catch"])
            .index
        )
        terms[term] = (
            terms[term]
            .cat.reorder_categories(order)
            .cat.rename_categories([f"#{n + 1}" for n in range(len(order))])
        )
    if hidden:
        account.notes.append(
            f"{title}: results hold codes in place of each {' and '.join(map(quote, hidden))}."
        )
    if shown := [term for term in terms.select_dtypes("category") if term not in hidden]:
        said = f"results name the levels of {', '.join(map(quote, shown))}. List any that are people or boats"
        account.notes.append(f"{title}: {said} in confidential.")
    return Selection(
        family, records.reset_index(drop=True), terms.reset_index(drop=True), account.notes, lasting
    )


def _is_confidential(term: str, keys: Logbook) -> bool:
    if keys.show_identities or term == keys.area:
        return False
    named = [*keys.random, *keys.confidential, keys.core and keys.core.column]
    return term in named or bool(_IDENTITY.intersection(words(term)))


def _family(keys: Logbook, entries: Entries, kept: pd.Series) -> str:
    catch = entries.records["catch"][kept]
    zeros = int((catch == 0).sum())
    if keys.family is None and zeros:
        raise InputError(
            f"{entries.name}: {zeros:,} of its catches are zero, so the family matters. Write family = "
            '"delta-lognormal", "delta-gamma" or "tweedie", or for counts "negative-binomial". With '
            '"lognormal" or "gamma" they are left out.'
        )
    if keys.family == "negative-binomial" and (broken := catch % 1 > 0).any():
        raise InputError(
            f"{entries.name}, row {entries.records['row'][broken.idxmax()]}: its catch is not a whole "
            "number, and "
            'a negative binomial is for counts. For weights with zeros, write family = "tweedie".'
        )
    family = {None: "lognormal", "delta": "delta-lognormal"}.get(keys.family) or str(keys.family)
    return family if zeros else family.removeprefix("delta-")


def _linking(account: _Account, keys: Logbook, year: pd.Series, terms: pd.DataFrame) -> list[str]:
    """The random terms whose levels link all the years. Raises InputError if a factor's levels part them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    places, years = pd.factorize(year, sort=True)
    found: list[str] = []
    for term in (*keys.factors, *keys.random):
        size = len(years) + len(terms[term].cat.categories)
        links = coo_array(
            (np.ones(len(places)), (places, len(years) + terms[term].cat.codes.to_numpy(int))), (size, size)
        )
        group = connected_components(links.tocsr(), directed=False)[1][: len(years)]
        staying = (year.groupby(terms[term], observed=True).transform("nunique") > 1).mean() > LASTING
        if len(set(group)) == 1 or not (staying or term in keys.factors):
            found += [term] * bool(staying and term in keys.random)
            continue
        shown = "; ".join(spans(years[group == own]) for own in list(dict.fromkeys(group))[:6])
        text = f"{account.title}: these groups of years share no {quote(term)}: {shown}."
        if term in keys.factors:
            raise InputError(
                f"{text} So a change in the stock between them cannot be told from that term. Make each "
                "group a logbook of its own, with first_year and last_year, or move the term to random."
            )
        account.notes.append(
            Caveat(f"{text} The index takes each group's to be as good as the others', on average.")
        )
    return found


def _check_years(title: str, keys: Logbook, records: pd.DataFrame, terms: pd.DataFrame) -> None:
    """Raise InputError for a stray year, or for a covariate that does little but follow the years."""
    counts = records.groupby("year").size()
    spell = (counts.index.to_series().diff() > LONGEST_GAP).cumsum()
    if len(stray := counts.index[counts.groupby(spell).transform("sum") < 0.005 * len(records)]):
        rows = spans(records["row"][records["year"].isin(stray)][:8])
        raise InputError(
            f"{title}: a few records are from {spans(stray)}, far from the rest (row {rows}). Correct their "
            "dates, or set first_year and last_year."
        )
    for term in (*keys.covariates, *keys.smooth):
        if (terms[term] - terms[term].groupby(records["year"]).transform("mean")).var() < 0.02 * terms[
            term
        ].var():
            raise InputError(
                f"{title}: {quote(term)} hardly varies within a year, so its effect cannot be told from a "
                "change in the stock. Take it out of the terms."
            )


def _doubts(title: str, records: pd.DataFrame) -> list[str]:
    """Caveats for outlying catch rates, and for a first or last year that is only part of one."""
    found: list[str] = []
    away = (records["catch"].where(records["catch"] > 0) / records["effort"]).apply(np.log)
    away -= away.groupby(records["year"]).transform("median")
    # Small catches have a long tail of their own, so only the large are judged.
    if len(rows := records["row"][away > OUTLYING * max(away[away > 0].median(), 0.1)]):
        found.append(
            Caveat(
                f"{title}: {len(rows):,} catch rates are far above the rest of their year (row "
                f"{spans(rows[:8])}). They were kept, so check them."
            )
        )
    months = records.groupby("year")["month"].nunique()
    for year in months.index[[0, -1]][months.iloc[[0, -1]] <= months.median() / 2] if months.any() else ():
        found.append(
            Caveat(
                f"{title}: {year} has records from {months[year]} months only, against {months.median():g} "
                "in most years. first_year or last_year would leave it out."
            )
        )
    return found


def _check_areas(title: str, keys: Logbook, records: pd.DataFrame, terms: pd.DataFrame) -> None:
    if keys.area is None:
        return
    areas = terms[keys.area].cat.categories
    if isinstance(keys.area_sizes, dict):
        problems = [
            f"{title}: area_sizes has no size for {quote(x)}. Give one."
            for x in areas
            if x not in keys.area_sizes
        ]
        problems += [
            f"{title}: no record is in the area {quote(x)}. {suggest(x, areas)}"
            for x in keys.area_sizes
            if x not in areas
        ]
        if problems:
            raise InputError(*problems[:20])
    caught = records["catch"].groupby([records["year"], terms[keys.area]], observed=False).sum()
    if len(empty := caught.index[caught == 0]):
        shown = ", ".join(f"{quote(area)} in {year}" for year, area in empty[:8])
        raise InputError(
            f"{title}: {len(empty)} years of an area have no catch to estimate them from, such as {shown}. "
            f"Join some areas, or write {quote(keys.area)} in both factors and random_by_year, in place of "
            "area."
        )
