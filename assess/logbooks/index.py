"""From coefficients to the index, and to what each term and record did to it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, logsumexp, ndtri

from assess.logbooks import families
from assess.logbooks.design import Term
from assess.logbooks.part import Mode, Part
from assess.stock.operating import Array
from assess.summaries import by_year

MOST_RESIDUALS = 20_000
LEVELS = (np.arange(100) + 0.5) / 100  # of the quantiles that are kept, since no record may be


def _at_usual(part: Part, effects: Array) -> Array:
    """Eta as (draws, years, areas), with every other term at its mean over all the records."""
    design = part.design
    first = design.terms[0].size
    usual = design.matrix.mean(axis=0)[first:]
    eta = effects[:, :first] + (effects[:, first:] @ usual)[:, None]
    return eta.reshape(len(effects), len(design.years), len(design.sizes))


def log_index(parts: Sequence[Part], effects: Sequence[Array]) -> Array:
    """Each draw's log index by year, with a mean of zero.

    `effects` are each part's, as (draws, coefficients).
    """
    logs = sum(
        log_expit(_at_usual(part, draws)) if part.family == "binomial" else _at_usual(part, draws)
        for part, draws in zip(parts, effects, strict=True)
    )
    total = logsumexp(logs, b=parts[0].design.sizes, axis=-1)
    return np.asarray(total - total.mean(axis=1, keepdims=True))


def steps(parts: Sequence[Part], modes: Sequence[Mode]) -> pd.DataFrame:
    """The index at the mode, as each term is added in turn."""
    rows = []
    for term in parts[-1].design.terms:
        used = parts[-1].design.places[term.name].stop
        effects = [part.mode(used, mode).coefficients[None] for part, mode in zip(parts, modes, strict=True)]
        rows.append(
            pd.DataFrame(
                {
                    "term": term.name,
                    "year": parts[0].design.years,
                    "index": np.exp(log_index(parts, effects)[0]),
                }
            )
        )
    return pd.concat(rows, ignore_index=True)


def _mean_effects(term: Term, parts: Sequence[Part], effects: Sequence[Array], groups: Any) -> Array:
    """The term's mean effect on the log catch rate in each of these groups of records, less that over all."""
    from scipy.sparse import csr_array

    counts, total = np.bincount(groups), 0.0
    members = csr_array((1 / counts[groups], (groups, np.arange(len(groups)))))
    for part, draws in zip(parts, effects, strict=True):
        if (place := part.design.places.get(term.name)) is not None:
            # A change in the log odds moves the log of the chance by less.
            scale = (
                1 - expit(_at_usual(part, draws.mean(axis=0)[None])).mean()
                if part.family == "binomial"
                else 1.0
            )
            total = total + scale * draws[:, place] @ (members @ part.design.matrix).toarray()[:, place].T
    return np.asarray(total - (total @ counts / counts.sum())[:, None])


def by_term(parts: Sequence[Part], effects: Sequence[Array], year: Any) -> dict[str, pd.DataFrame]:
    """Bentley and others' influences, effects and distributions.

    `year` is each record's place among the years.
    """
    years, tables = parts[0].design.years, {"influence": [], "effects": [], "records": []}  # type: ignore[var-annotated]
    for term in parts[-1].design.terms[1:]:
        shift = _mean_effects(term, parts, effects, year).mean(axis=0)
        summed = {
            "overall": np.expm1(np.abs(shift).mean()),
            "trend": np.expm1(np.polyfit(np.arange(len(years)), shift, 1)[0]),
        }
        tables["influence"].append(
            pd.DataFrame({"term": term.name, "year": years, "influence": np.exp(shift)} | summed)
        )
        if term.kind == "by year":
            continue
        level, used = pd.factorize(term.level, sort=True)
        names = np.array(term.levels)[used]
        bands = by_year(np.exp(_mean_effects(term, parts, effects, level)))
        tables["effects"].append(
            pd.DataFrame({"term": term.name, "level": names, "records": np.bincount(level)} | bands)
        )
        cells, counts = np.unique(level * len(years) + year, return_counts=True)
        rows = {
            "term": term.name,
            "level": names[cells // len(years)],
            "year": years[cells % len(years)],
            "records": counts,
        }
        tables["records"].append(pd.DataFrame(rows))
    return {
        f"logbook_{name}": pd.concat(pieces, ignore_index=True) for name, pieces in tables.items() if pieces
    }


def residuals(parts: Sequence[Part], modes: Sequence[Mode], records: pd.DataFrame) -> pd.DataFrame:
    """Quantiles of Dunn and Smyth's randomised residuals: over all records, and in each year."""
    rng, part, mode = np.random.default_rng(0), parts[0], modes[0]
    low, high = np.zeros((2, len(records)))
    rows = np.arange(len(records))[part.rows]
    shown = np.zeros(len(records), bool)
    shown[rng.permutation(len(records))[:MOST_RESIDUALS]] = True
    eta = (part.matrix @ mode.coefficients + part.offset)[shown[rows]]
    low[rows[shown[rows]]], high[rows[shown[rows]]] = families.chances(
        part.family, part.catch[shown[rows]], eta, mode.dispersion, mode.power
    )
    if len(parts) > 1:
        none = expit(-parts[1].matrix @ modes[1].coefficients)
        low, high = (none + (1 - none) * low) * (records["catch"] > 0), none + (1 - none) * high
    values = pd.Series(ndtri(np.clip(low + rng.random(len(low)) * (high - low), 1e-9, 1 - 1e-9)))[shown]
    whole = pd.DataFrame({"year": np.nan, "probability": LEVELS, "residual": np.quantile(values, LEVELS)})
    yearly = values.groupby(records["year"]).quantile(np.array([0.05, 0.25, 0.5, 0.75, 0.95]))
    return pd.concat(
        [whole, yearly.rename_axis(["year", "probability"]).rename("residual").reset_index()],
        ignore_index=True,
    )
