"""From fitted models to results: profiles, checks, advice and games."""

import platform
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from assess.api.sources import Posterior
from assess.api.stock import Stock
from assess.diagnostics.checklist import check_correlations, run_checks, with_checks
from assess.diagnostics.one_step import check_one_step
from assess.economics.accounts import draw_accounts
from assess.economics.stated import as_stated, contradictions, doubtful_prices
from assess.errors import InputError
from assess.evaluation.narrowing import narrowing_table
from assess.inference import status
from assess.inference.comparison import compare
from assess.inference.draws import quantities
from assess.inference.model import StockModel
from assess.inference.profile import Profile, profile
from assess.inference.progress import announce
from assess.inference.retries import Fit
from assess.logbooks.store import standardised
from assess.notes import Note
from assess.projection.target import target_caveats
from assess.readers import provenance
from assess.results.format import plain
from assess.results.results import Results
from assess.stock.ensemble import picks
from assess.stock.operating import OperatingModel
from assess.study.load import as_written
from assess.study.schema import MAIN, Study
from assess.summaries import interval
from assess.version import __version__
from assess.workflow.in_time import in_time, marked
from assess.workflow.standardise import Indices
from assess.workflow.stocks import sources_of
from assess.workflow.stored import learnt_priors

LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz-stats", "numba", "numpy", "scipy", "pandas", "xarray")


def analyse(models: Mapping[str, StockModel], fits: Mapping[str, Fit]) -> Results:
    """The results of a study from its fits, which like its models are by alternative."""
    posteriors = {name: fit.tree["posterior"].to_dataset() for name, fit in fits.items()}
    sources = sources_of(models, posteriors)
    by_name: dict[str, Results] = {}
    profiles: dict[tuple[int, str], Profile | None] = {}  # alternatives that share a fit may share this too
    for name, model in models.items():
        dropped: list[str] = []
        if (key := (id(fits[name]), repr(model.study.likelihood))) not in profiles:
            best = in_time(partial(_profile, model, fits[name]), "profile", dropped)
            profiles |= {} if dropped else {key: best}
        by_name[name] = _one(model, fits[name], profiles.get(key), sources.get(name), dropped)
    results = by_name[MAIN]
    aic = {name: r.record["likelihood"]["aic"] for name, r in by_name.items() if r.record["likelihood"]}
    announce(Note("run.comparing"))
    if (table := compare({name: fit.tree for name, fit in fits.items()}, aic)) is not None:
        results.tables["comparison"] = table
    if results.study.ensemble:
        results.tables |= _ensemble(results.study, by_name, sources)
    results.alternatives = {name: other for name, other in by_name.items() if name != MAIN}
    return results.checked()


def _profile(model: StockModel, fit: Fit) -> Profile | None:
    # A fit with no attempts is a user's, whose own terms are not in the likelihood that the model knows.
    if not (model.study.likelihood.profile and fit.attempts):
        return None
    announce(Note("run.profiling"))
    likelihood = model.likelihood(fit.tree["posterior"].to_dataset())
    return profile(likelihood) if likelihood else None


def _one(
    model: StockModel, fit: Fit, best: Profile | None, source: Posterior | None, dropped: list[str]
) -> Results:
    study, posterior = model.study, fit.tree["posterior"].to_dataset()
    tables = {"summary": fit.summary} | status.trajectory(posterior) | status.kobe(quantities(posterior))
    logbooks = Indices.of(standardised(study, name) for name in study.logbooks)
    fit = replace(
        fit, convergence=replace(fit.convergence, problems=(*fit.convergence.problems, *logbooks.problems))
    )
    record, tables = _record(model, fit), tables | logbooks.tables
    if best:
        tables["profile"] = best.table
        record["likelihood"] = {
            "nll": best.nll,
            "parameters": best.parameters,
            "aic": best.aic,
            "knife_edge": best.knife_edge,
            "note": best.note,
        }
    announce(Note("run.checking"))
    tables |= run_checks(fit.tree, fit.convergence, model.priors, best, study.family.accepted_keys())
    tables |= model.tables(posterior)
    if "residual_correlations" in tables:
        untried = None if study.family.preset_of(study.model) else study.family.correlated_preset
        tables["checks"] = with_checks(
            tables["checks"], [check_correlations(tables["residual_correlations"], untried)]
        )
    if "osa_residuals" in tables:
        verdict, tests = check_one_step(tables["osa_residuals"])
        tables |= tests | {"checks": with_checks(tables["checks"], [verdict])}
    if source is not None:
        ahead, caveats = _from_stock(source, dropped)
        tables, record["caveats"] = tables | ahead, record["caveats"] + caveats
    elif study.game or study.games or study.projection.size or study.advice.model_fields_set:
        raise InputError(Note("run.no_dynamics", source=study.source))
    if study.sampler.approximate:
        tables["summary"] = tables["summary"].assign(ess_bulk=np.nan, ess_tail=np.nan, r_hat=np.nan)
    return Results(study, fit.tree, tables, plain(marked(record, dropped)))


def _from_stock(source: Posterior, dropped: list[str]) -> tuple[dict[str, pd.DataFrame], list[Note]]:
    """The tables of the advice and the games, and their caveats."""
    study, model, tables, caveats = source.study, source.model, {}, []
    stock, accounts = Stock(study, {MAIN: source}), draw_accounts(study.pricing, model, study.sampler.seed)
    if model.fleets_in("managed"):
        announce(Note("run.projecting"))
        tables = stock.advise(tables=True)
        narrowing = partial(_narrowing, source, as_stated(model, accounts), int(tables["advice"]["year"][0]))
        tables |= in_time(narrowing, "narrowing", dropped) or {}
        caveats = _advice_caveats(study, model, tables)
    if accounts:
        caveats += contradictions(model, accounts, study.unit) + doubtful_prices(model, accounts, study.unit)
    announce(Note("run.playing"))
    return tables | (in_time(lambda: stock.play(tables=True), "games", dropped) or {}), caveats


def _advice_caveats(study: Study, stock: OperatingModel, tables: Mapping[str, pd.DataFrame]) -> list[Note]:
    caveats = target_caveats(tables["target"], study.projection.limit)
    follows = any(np.isfinite(fleet.multiple).any() for fleet in stock.fleets.values())
    if follows and tables["decision"]["unreported"][0] in ("continues", "halves"):
        caveats.append(Note("advice.multiple_held_fixed", key="projection.unreported"))
    return caveats


def _narrowing(source: Posterior, model: OperatingModel, year: int) -> dict[str, pd.DataFrame]:
    if not (measurable := source.fitted.measurable(source.posterior)):
        return {}
    keys = source.study.advice.rule, source.study.projection, source.study.sampler.seed
    table = narrowing_table(*keys, model, year, measurable, source.records(), source.indices())
    return {} if table is None else {"narrowing": table}


def _ensemble(
    study: Study, results: Mapping[str, Results], sources: Mapping[str, Posterior]
) -> dict[str, pd.DataFrame]:
    """The study's own policies and prices, on its members' pooled draws."""
    weights = {name: weight for name, weight in study.ensemble.items() if weight}
    draws = [quantities(results[name].fit["posterior"].to_dataset()) for name in weights]
    chosen = picks([next(iter(member.values())).size for member in draws], list(weights.values()))
    pooled = {
        key: np.concatenate([member[key].ravel()[rows] for member, rows in zip(draws, chosen, strict=True)])
        for key in draws[0]
        if all(key in member for member in draws)
    }
    tables = {
        "summary": pd.DataFrame([{"quantity": key} | interval(values) for key, values in pooled.items()])
    }
    if all(name in sources for name in weights):
        stock, tables = Stock(study, sources, pooled=True), tables | status.kobe(pooled)
        tables |= stock.advise(tables=True) if "managed" in stock.fleets.values() else {}
    return {f"ensemble_{stem}": table for stem, table in tables.items()}


def _record(model: StockModel, fit: Fit) -> dict[str, Any]:
    study, state = model.study, fit.convergence
    return {
        "title": study.title,
        "converged": state.converged,
        "approximate": study.sampler.approximate,
        "divergences": state.divergences,
        "boundary_rejections": state.boundary_rejections,
        "convergence": asdict(state),
        "attempts": fit.attempts,
        "seed": study.sampler.seed,
        "fit_key": fit.tree.attrs["fit_key"],
        "likelihood": None,
        "priors": {name: {"prior": str(p), "default": p.default} for name, p in model.priors.items()},
        **learnt_priors(model),
        "assumptions": assumptions(model),
        "caveats": model.caveats + model.findings(fit.tree["posterior"].to_dataset()),
        "study": as_written(study),
        "resolved_study": study.model_dump(),
        "checksums": provenance.checksums(model.data),
        "versions": versions(),
    }


def versions() -> dict[str, str]:
    """The versions of the package, of Python and of the libraries that a fit depends on."""
    libraries = {name: metadata.version(name) for name in LIBRARIES}
    return {"assess": __version__, "python": platform.python_version()} | libraries


def assumptions(model: StockModel) -> list[Note]:
    """Every assumption made in reading and building the model."""
    large = [
        Note(
            "run.large_multiple",
            key=f"unreported.{name}",
            period=name,
            multiple=period.prior.value,
            of=period.of,
        )
        for name, period in model.study.unreported.items()
        if period.multiple and period.prior.dist != "Flat" and period.prior.value >= 10
    ]
    return list(dict.fromkeys([*provenance.assumptions(model.data), *model.assumptions, *large]))
