"""One logbook, from its file to its index."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from assess import deadline, limits
from assess.inference.convergence import findings, mixing
from assess.inference.draws import GRAPH_ONLY, SAMPLE_DIMS, flat
from assess.inference.progress import announce
from assess.inference.retries import Fit, until_converged
from assess.inference.settings import SamplerSettings
from assess.logbooks import fit, index
from assess.logbooks.design import Design
from assess.logbooks.part import Mode, Part
from assess.logbooks.selection import select
from assess.notes import Note
from assess.readers.logbook import read_logbook
from assess.stock.operating import Array
from assess.study.logbooks import Logbook
from assess.study.schema import SamplerKeys
from assess.summaries import by_year, interval


@dataclass(frozen=True)
class Standardised:
    """A logbook's tables by file stem, what was assumed or left out, and any `problems` with its chains.

    Nothing here holds a record.
    """

    tables: dict[str, pd.DataFrame]
    notes: list[Note]
    checksums: dict[str, str]
    problems: list[Note] = field(default_factory=list)


def standardise(
    name: str, keys: Logbook, folder: Path, sampler: SamplerKeys, *, rough: bool = False
) -> Standardised:
    """Raises InputError if the records cannot give an index.

    Of `sampler` it takes the retries and the time limit. A `rough` one has the index alone,
    from the mode.
    """
    announce(Note("standardising.reading", name=name))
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
    announce(Note("standardising.step", name=name))
    modes = [part.mode() for part in parts]
    large = chosen.family != "lognormal" and len(records) > limits.SAMPLED_RECORDS
    approximate = rough or large or keys.approximate
    first = replace(fit.FIRST_TRY, deadline=deadline.after(sampler.time_limit))
    attempt = partial(_attempt, parts, modes, approximate)
    fitted = until_converged(
        attempt, first, keys.seed, sampler.retries, Note("standardising.the_logbook", name=name)
    )
    effects = [flat(draws) for draws in fitted.tree["posterior"].data_vars.values()]
    logs, key = index.log_index(parts, effects), f"logbooks.{name}"

    notes = [
        *chosen.notes,
        Note("standardising.unremoved", key=key, name=name, records=len(records)),
        Note(
            "standardising.model",
            key=key,
            name=name,
            family=chosen.family,
            terms=[t.name for t in design.terms],
        ),
    ]
    if large or keys.approximate:
        notes.append(Note("standardising.approximate", key=key, name=name))
    if keys.simulated:
        notes.append(Note("standardising.simulated", key=key, name=name))
    problems = []
    if fitted.stopped:
        problems.append(Note("standardising.out_of_time", key="sampler.time_limit", name=name))
    elif unsettled := fitted.convergence.problems:
        problems.append(Note("standardising.unsettled", key=key, name=name, said=findings(unsettled)))
    elif approximate and not all(mode.settled for mode in modes):
        problems.append(Note("standardising.no_mode", key=key, name=name))
    tables = _index_tables(logs, records, "approximate" if approximate else "sampled")
    if not rough:
        tables |= {"logbook_summary": fitted.summary, "logbook_steps": index.steps(parts, modes)}
        tables |= index.by_term(parts, effects, np.searchsorted(design.years, records["year"]))
        tables["logbook_residuals"] = index.residuals(parts, modes, records)
    for table in tables.values():
        table.insert(0, "series", name)
    return Standardised(tables, notes, {keys.file: entries.checksum}, problems)


def _attempt(
    parts: list[Part],
    modes: list[Mode],
    approximate: bool,
    sampler: SamplerSettings,
    stream: np.random.Generator,
) -> tuple[Fit, SamplerSettings]:
    """The parts are fitted apart, and judged together. The fit's posterior has each one's effects in turn."""
    draw, seeds = fit.approximated if approximate else fit.sampled, stream.integers(2**62, size=2).tolist()
    runs = [draw(part, mode, sampler, seed) for part, mode, seed in zip(parts, modes, seeds, strict=False)]
    # A time limit may leave the parts with unlike numbers of draws.
    shared = {dim: slice(min(statistics.sizes[dim] for _, statistics in runs)) for dim in SAMPLE_DIMS}
    posteriors, each = ([run[place].isel(shared) for run in runs] for place in (0, 1))
    statistics = xr.concat(each, "part", combine_attrs="drop_conflicts").sum("part", keep_attrs=True)
    logs = index.log_index(parts, [flat(posterior["effects"]) for posterior in posteriors])
    effects = {
        part.family: posterior["effects"].rename(effect=f"{part.family} effect").assign_attrs({GRAPH_ONLY: 1})
        for part, posterior in zip(parts, posteriors, strict=True)
    }
    summary = _summary(parts, posteriors, logs, mixed=not approximate)
    return Fit.judged({"posterior": xr.Dataset(effects), "sample_stats": statistics}, summary), sampler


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
    by_chain = logs.reshape(posteriors[0].sizes["chain"], -1, logs.shape[1])
    draws |= {f"index[{year}]": np.exp(by_chain[..., at]) for at, year in enumerate(parts[0].design.years)}
    table = pd.DataFrame([{"quantity": name} | interval(values) for name, values in draws.items()])
    return (
        table.join(mixing(draws), on="quantity")
        if mixed
        else table.assign(ess_bulk=np.nan, ess_tail=np.nan, r_hat=np.nan)
    )
