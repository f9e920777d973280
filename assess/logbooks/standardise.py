"""One logbook, from its file to its index."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from assess import limits
from assess.inference.convergence import MAX_DIVERGENT_SHARE, MAX_R_HAT, MIN_ESS, mixing
from assess.inference.draws import flat
from assess.inference.progress import announce
from assess.logbooks import fit, index
from assess.logbooks.design import Design
from assess.logbooks.part import Mode, Part
from assess.logbooks.selection import select
from assess.readers.logbook import read_logbook
from assess.readers.provenance import Caveat, Notice
from assess.stock.operating import Array
from assess.study.logbooks import Logbook
from assess.summaries import by_year, interval

RETRIES = 2
UNREMOVED = (
    "That does not remove gains in gear or skill that the whole fleet shares, changes "
    "in what it targets, or catch rates that hold up while the stock falls."
)


@dataclass(frozen=True)
class Standardised:
    """A logbook's tables by file stem, what was assumed or left out, and any `problems` with its chains.

    Nothing here holds a record.
    """

    tables: dict[str, pd.DataFrame]
    notes: list[str]
    checksums: dict[str, str]
    problems: list[str] = field(default_factory=list)


def standardise(name: str, keys: Logbook, folder: Path, *, rough: bool = False) -> Standardised:
    """Raises InputError if the records cannot give an index.

    A `rough` one has the index alone, from the mode.
    """
    announce(f"Reading the logbook {name}")
    entries = read_logbook(name, keys, folder)
    chosen = select(name, keys, entries)
    records, design, family = chosen.records, Design.of(keys, chosen), chosen.family.removeprefix("delta-")
    catch, offset = (
        records["catch"].to_numpy(),
        np.log(records["effort"].to_numpy()) * (keys.effort_as == "offset"),
    )
    main = design.without_effort() if keys.effort_as == "offset" else design
    parts = [
        Part.of(
            family, main, catch, offset, slice(None) if family == chosen.family else np.flatnonzero(catch)
        )
    ]
    parts += [Part.of("binomial", design, catch, 0 * offset)] * (family != chosen.family)
    announce(f"Standardising {name}")
    modes = [part.mode() for part in parts]
    large = chosen.family != "lognormal" and len(records) > limits.SAMPLED_RECORDS
    approximate, problems = rough or large or keys.approximate, []
    for attempt in range(1 + RETRIES):
        seeds = np.random.default_rng([keys.seed, attempt]).integers(2**62, size=2).tolist()
        found = [
            (fit.approximated(part, mode, seed), 0) if approximate else fit.sampled(part, mode, seed, attempt)
            for part, mode, seed in zip(parts, modes, seeds, strict=False)
        ]
        effects = [flat(posterior["effects"]) for posterior, _ in found]
        logs = index.log_index(parts, effects)
        summary = _summary(parts, [posterior for posterior, _ in found], logs, mixed=not approximate)
        problems = _problems(
            name, summary, sum(count for _, count in found) / len(logs), modes if approximate else []
        )
        if approximate or not problems:
            break

    notes = [
        *chosen.notes,
        Caveat(
            f"The index {name} was standardised from {len(records):,} records of catch and effort. "
            f"{UNREMOVED}"
        ),
    ]
    notes.append(
        Notice(
            f"The index {name} is from a {chosen.family} model of {', '.join(t.name for t in design.terms)}."
        )
    )
    if large or keys.approximate:
        notes.append(
            Caveat(
                f"The index {name} is approximate: its model was not sampled, and its errors are those about "
                "its mode."
            )
        )
    if keys.simulated:
        notes.append(Caveat(f"The records of the logbook {name} are simulated."))
    tables = _index_tables(logs, records, "approximate" if approximate else "sampled")
    if not rough:
        tables |= {"logbook_summary": summary, "logbook_steps": index.steps(parts, modes)}
        tables |= index.by_term(parts, effects, np.searchsorted(design.years, records["year"]))
        tables["logbook_residuals"] = index.residuals(parts, modes, records)
    for table in tables.values():
        table.insert(0, "series", name)
    return Standardised(tables, notes, {keys.file: entries.checksum}, problems)


def _index_tables(logs: Array, records: pd.DataFrame, method: str) -> dict[str, pd.DataFrame]:
    yearly = (
        records[["year", "catch", "effort"]]
        .assign(zeros=records["catch"] == 0, records=1)
        .groupby("year")
        .sum()
    )
    years, nominal = yearly.index.to_numpy(), np.log(yearly["catch"] / yearly["effort"]).to_numpy()
    bands = by_year(np.exp(logs))
    table = {"year": years, "index": np.exp(logs.mean(axis=0)), "se_log": logs.std(axis=0, ddof=1)}
    table |= {"q2.5": bands["q2.5"], "q97.5": bands["q97.5"], "nominal": np.exp(nominal - nominal.mean())}
    table |= {name: yearly[name].to_numpy() for name in ("records", "zeros")}
    pairs = {"year": years.repeat(len(years)), "other_year": np.tile(years, len(years))}
    return {
        "standardised_index": pd.DataFrame(table).assign(method=method),
        "logbook_covariance": pd.DataFrame(pairs | {"covariance": np.cov(logs.T).ravel()}),
    }


def _summary(parts: list[Part], posteriors: list[xr.Dataset], logs: Array, *, mixed: bool) -> pd.DataFrame:
    draws: dict[str, Array] = {}
    for part, posterior in zip(parts, posteriors, strict=True):
        lead = "presence " * (part.family == "binomial")
        random = [term.name for term in part.design.terms if term.random]
        draws |= {f"{lead}sd[{name}]": posterior["sd"].to_numpy()[..., at] for at, name in enumerate(random)}
        draws |= {name: posterior[name].to_numpy() for name in ("dispersion", "power") if name in posterior}
        if (place := part.design.places.get("log effort")) is not None:
            # The coefficient is for one SD of log effort.
            draws[f"{lead}effort_power"] = (
                posterior["effects"].to_numpy()[..., place.start] / part.design.effort_sd
            )
    by_chain = logs.reshape(fit.CHAINS, -1, logs.shape[1])
    draws |= {f"index[{year}]": np.exp(by_chain[..., at]) for at, year in enumerate(parts[0].design.years)}
    table = pd.DataFrame([{"quantity": name} | interval(values) for name, values in draws.items()])
    return (
        table.join(mixing(draws), on="quantity")
        if mixed
        else table.assign(ess_bulk=np.nan, ess_tail=np.nan, r_hat=np.nan)
    )


def _problems(name: str, summary: pd.DataFrame, divergent: float, modes: list[Mode]) -> list[str]:
    faults = {
        f"R-hat is {summary['r_hat'].max():.3f}": summary["r_hat"].max() > MAX_R_HAT,
        "it has too few effective draws": summary[["ess_bulk", "ess_tail"]].min(axis=None) < MIN_ESS,
        f"{divergent:.1%} of its draws diverged": divergent > MAX_DIVERGENT_SHARE,
        "its mode was not found": not all(mode.settled for mode in modes),
    }
    found = ", and ".join(text for text, present in faults.items() if present)
    return [
        f"The standardisation of {name} did not settle: {found}. Give it fewer terms, or another family."
    ] * bool(found)
