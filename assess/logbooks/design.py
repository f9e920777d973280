"""A model's terms as a sparse design matrix."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from assess import limits
from assess.errors import InputError
from assess.logbooks.selection import Selection
from assess.notes import Note
from assess.stock.operating import Array
from assess.study.logbooks import Logbook

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Kind = Literal["year", "factor", "covariate", "by year"]
Integers = NDArray[np.integer]

SPLINES = 8  # of a smooth term
DECADE = 10.0  # the years to which a trend's coefficient applies
BANDS = 10  # in which a covariate is shown


@dataclass(frozen=True)
class Term:
    """A record's effect is its `weights` times the coefficients in its `columns`, both as (parts, records).

    The last `random` of its `size` coefficients share an SD that is estimated. `level` is each record's place
    among `levels`, which for a covariate are bands of its values.
    """

    name: str
    kind: Kind
    columns: Integers
    weights: NDArray[np.floating]
    size: int
    level: Integers
    levels: list[str]
    random: int = 0


def _grouping(name: str, kind: Kind, codes: ArrayLike, levels: list[str], *, random: bool = False) -> Term:
    level = np.asarray(codes, np.int32)
    weights = np.ones((1, len(level)), np.float32)
    if kind != "factor" or random:
        return Term(name, kind, level[None], weights, len(levels), level, levels, len(levels) * random)
    usual = np.bincount(level).argmax()  # the commonest level has no coefficient
    columns = (level - (level >= usual)).clip(0).astype(np.int32)
    return Term(name, kind, columns[None], weights * (level != usual), len(levels) - 1, level, levels)


def _covariate(name: str, values: Array, *, smooth: bool) -> Term:
    """A slope in SDs of the covariate.

    A smooth one adds a cubic spline whose second differences are random.
    """
    from scipy.interpolate import BSpline

    distinct = len(np.unique(values))
    if distinct < (SPLINES if smooth else 2):
        raise InputError(Note("logbook.few_values", term=name, distinct=distinct))
    parts = (values - values.mean())[None] / values.std()
    if smooth:
        knots = np.unique(np.quantile(values, np.linspace(0, 1, SPLINES - 2)))
        knots = np.concatenate([[knots[0]] * 3, knots, [knots[-1]] * 3])
        centres = np.convolve(knots[1:-1], np.ones(3) / 3, "valid")
        slopes = np.diff(np.eye(len(centres)), axis=0) / np.diff(centres)[:, None] * np.diff(centres).mean()
        bends = (BSpline.design_matrix(values, knots, 3) @ np.linalg.pinv(np.diff(slopes, axis=0))).T
        parts = np.vstack([parts, bends - bends.mean(axis=1, keepdims=True)])
    edges = np.unique(np.quantile(values, np.linspace(0, 1, BANDS + 1)))
    level = np.searchsorted(edges[1:-1], values, side="right")
    levels = [f"{low:.3g} to {high:.3g}" for low, high in pairwise(edges)]
    columns = np.broadcast_to(np.arange(len(parts), dtype=np.int32)[:, None], parts.shape)
    return Term(name, "covariate", columns, parts, len(parts), level, levels, len(parts) - 1)


@dataclass(frozen=True)
class Design:
    """The first term has a coefficient for each year, or for each year and area. `sizes` weigh the areas."""

    terms: tuple[Term, ...]
    years: Integers
    sizes: Array
    effort_sd: float  # of its logarithm

    @classmethod
    def of(cls, keys: Logbook, chosen: Selection) -> "Design":
        """The terms in the order of the step plot, with the logarithm of effort last."""
        table, sizes = chosen.terms, np.ones(1)
        year, years = pd.factorize(chosen.records["year"], sort=True)

        def by_year(name: str) -> tuple[Integers, list[str]]:
            levels, codes = table[name].cat.categories, table[name].cat.codes.to_numpy(int)
            cells, used = pd.factorize(year * len(levels) + codes, sort=True)
            return cells, [f"{years[cell // len(levels)]} {levels[cell % len(levels)]}" for cell in used]

        terms = [_grouping("year", "year", year, list(map(str, years)))]
        if keys.area:
            terms = [_grouping(f"year × {keys.area}", "year", *by_year(keys.area))]
            given = keys.area_sizes if isinstance(keys.area_sizes, dict) else {}
            sizes = np.array([given.get(area, 1.0) for area in table[keys.area].cat.categories])
        for names, random in ((keys.factors, False), (keys.random, True)):
            for name in names:
                if len(levels := list(table[name].cat.categories)) < 2:
                    raise InputError(Note("logbook.one_level", term=name))
                terms.append(_grouping(name, "factor", table[name].cat.codes, levels, random=random))
            for name in (*keys.covariates, *keys.smooth) if not random else ():
                terms.append(_covariate(name, table[name].to_numpy(float), smooth=name in keys.smooth))
        terms += [
            _grouping(f"year × {name}", "by year", *by_year(name), random=True)
            for name in keys.random_by_year
        ]
        effort = np.log(chosen.records["effort"].to_numpy())
        if np.ptp(effort) and (keys.effort_as == "covariate" or chosen.family.startswith("delta")):
            terms.append(_covariate("log effort", effort, smooth=False))
        if (size := sum(term.size for term in terms)) > min(limits.EFFECTS, len(year)):
            largest = max(terms, key=lambda term: term.size)
            raise InputError(
                Note(
                    "logbook.too_many_effects",
                    size=size,
                    largest=largest.size,
                    term=largest.name,
                    limit=limits.EFFECTS,
                )
            )
        return cls(tuple(terms), years.to_numpy(), sizes / sizes.sum(), float(effort.std())).with_trends(
            chosen.lasting * keys.turnover
        )

    def with_trends(self, names: Collection[str]) -> "Design":
        """The same, with the mean of these random terms changing with the years in which a level fished.

        Otherwise newcomers count as no better than those they replace, and their skill passes for abundance.
        """
        year, terms = self.terms[0].level // len(self.sizes), []
        for term in self.terms:
            if term.name in names:
                usual = (np.bincount(term.level, self.years[year]) / np.bincount(term.level))[term.level]
                columns = np.vstack([np.zeros_like(term.columns), term.columns + 1])
                weights = np.vstack([(usual - usual.mean()) / DECADE, term.weights])
                term = replace(term, columns=columns, weights=weights, size=term.size + 1)
            terms.append(term)
        return replace(self, terms=tuple(terms))

    def without_effort(self) -> "Design":
        """For a part of the model in which effort is an offset."""
        return replace(self, terms=tuple(term for term in self.terms if term.name != "log effort"))

    @cached_property
    def places(self) -> dict[str, slice]:
        """Each term's coefficients, by its name."""
        ends = np.cumsum([term.size for term in self.terms])
        return {term.name: slice(end - term.size, end) for term, end in zip(self.terms, ends, strict=True)}

    @cached_property
    def group(self) -> Integers:
        """For each coefficient, the place of its term among the random ones, or -1."""
        numbers = np.cumsum([term.random > 0 for term in self.terms]) - 1
        return np.concatenate(
            [
                np.repeat([-1, n], [t.size - t.random, t.random])
                for t, n in zip(self.terms, numbers, strict=True)
            ]
        )

    def stacked(self, rows: slice | NDArray[np.bool_] = slice(None)) -> tuple[Integers, Array]:
        """The columns and weights of all the terms, for these records."""
        columns = [term.columns[:, rows] + np.int32(self.places[term.name].start) for term in self.terms]
        return np.vstack(columns), np.vstack([term.weights[:, rows] for term in self.terms]).astype(float)

    @cached_property
    def matrix(self) -> "csr_array":
        """The design as a sparse (records, coefficients) array."""
        from scipy.sparse import csr_array

        columns, weights = self.stacked()
        starts = np.arange(0, columns.size + 1, len(columns), dtype=np.int32)
        return csr_array((weights.T.ravel(), columns.T.ravel(), starts), (columns.shape[1], len(self.group)))
