"""A whole evaluation, as tables: tune each procedure, try it in every scenario, and compare them."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from assess.evaluation import ranking
from assess.evaluation.compliance import ComplianceGame, Row
from assess.evaluation.decide import Function, Procedure
from assess.evaluation.loop import Loop, Paths
from assess.evaluation.replicates import Fitted, draw_replicates
from assess.evaluation.statistics import Judge
from assess.evaluation.tuning import Tuned, tune
from assess.inference.progress import announce
from assess.notes import Note
from assess.parallel import run_jobs
from assess.study.evaluation import REFERENCE, Compliance, Evaluation, Objective, Trial
from assess.study.procedures import PerfectInformation
from assess.study.projection import Projection
from assess.study.statistics import STATISTICS
from assess.summaries import FEW_DRAWS, by_year

SHOWN_REPLICATES = 5
PATHS = ("catch", "TAC", "B", "B_BMSY", "F_FMSY", "depletion", "unreported")
PREDICTIVE = {"q2.5": 0.025, "q5": 0.05, "q50": 0.5, "q95": 0.95, "q97.5": 0.975}
DRIVEN = f"{FEW_DRAWS}value"
Tables = dict[str, pd.DataFrame]


def label(name: str, settings: Evaluation) -> str:
    """A procedure's name in the results, which marks a benchmark as one."""
    return name + " (perfect information)" * isinstance(settings.procedures[name], PerfectInformation)


@dataclass(frozen=True)
class Evaluator:
    """The keys of [evaluation] with the fits that they name, and where to run.

    `fits` has each `model` that a trial names, and under None the members of the reference set.
    `projection` gives the limit, the accepted risk and any decided catches. Each job is one procedure in one
    scenario, with random numbers that depend on nothing but the seed.
    """

    settings: Evaluation
    projection: Projection
    fits: Mapping[str | None, Sequence[Fitted]]
    seed: int
    functions: Mapping[str, Function]
    workers: int | None = 1
    scheduler: str | None = None

    @property
    def judge(self) -> Judge:
        """What works out the statistics."""
        return Judge.of(self.settings, self.projection)

    def _loop(self, trial: Trial, *, tuning: bool = False) -> Loop:
        settings = self.settings
        sizes = settings.replicates, settings.years, self.seed
        stocks = draw_replicates(self.fits[trial.model or None], *sizes, tuning=tuning)
        return Loop(stocks, trial, settings.last_tac, self.projection.interim_catch)

    def _each(self, step: Note, jobs: Iterable[tuple[Any, tuple[Any, ...]]], count: int) -> dict[Any, Any]:
        done, workers = {}, 1 if count < 2 and not self.scheduler else self.workers
        for key, outcome in run_jobs(_call, jobs, workers, self.scheduler):
            if isinstance(outcome, Exception):
                raise outcome
            done[key] = outcome
            announce(step, len(done), count)
        return done

    def _tuned(self) -> tuple[dict[str, Procedure], dict[str, Tuned]]:
        """Every procedure as it is to be run, and the tuning of those that have an aim."""
        listed = self.settings.procedures.items()
        procedures = {name: Procedure(name, rule, self.functions.get(name)) for name, rule in listed}
        if not (wanted := [procedure for procedure in procedures.values() if procedure.keys.tune]):
            return procedures, {}
        practice = self._loop(self.settings.conditions()[REFERENCE], tuning=True)
        jobs = ((procedure.name, (tune, practice, procedure, self.judge)) for procedure in wanted)
        tuned = self._each(Note("evaluation.tuning"), jobs, len(wanted))
        return procedures | {name: result.procedure for name, result in tuned.items()}, tuned

    def paths(self) -> dict[tuple[str, str], Paths]:
        """What happened in every replicate, by procedure and scenario."""
        procedures, trials = self._tuned()[0], self.settings.conditions()
        loops = {scenario: self._loop(trial) for scenario, trial in trials.items()}
        order = [(name, scenario) for name in procedures for scenario in trials]
        jobs = (((name, x), (Loop.run, loops[x], procedures[name])) for name, x in order)
        done = self._each(Note("evaluation.evaluating"), jobs, len(order))
        return {key: done[key] for key in order}

    def tables(self, *, illustrative: bool) -> Tables:
        """The tables that docs/evaluation.md describes, by file stem. Prices may be `illustrative`."""
        (procedures, tuned), settings, judge = self._tuned(), self.settings, self.judge
        trials, bounds = settings.conditions(), risk_bounds(settings, self.projection)

        def jobs() -> Iterator[tuple[Any, tuple[Any, ...]]]:
            for scenario, trial in trials.items():
                loop = self._loop(trial)
                for name, procedure in procedures.items():
                    if scenario == REFERENCE and settings.compliance:
                        yield (name, None), (_play, loop, procedure, judge, settings.compliance, bounds)
                    yield (name, scenario), (_try, loop, procedure, judge, settings, scenario)

        order = [(name, x) for name in procedures for x in (*trials, *[None] * bool(settings.compliance))]
        done = self._each(Note("evaluation.evaluating"), jobs(), len(order))
        parts: dict[str, list[pd.DataFrame]] = {}
        for name, scenario in order:
            for stem, table in done[name, scenario].items():
                table.insert(0, "procedure", label(name, settings))
                parts.setdefault(stem, []).append(table)
        tables = {stem: pd.concat(pieces, ignore_index=True) for stem, pieces in parts.items()}
        if not tables["performance"][DRIVEN].any():
            del tables["performance"][DRIVEN]
        if tuned:
            rows = [_tuning_row(name, tuned[name], settings) for name in procedures if name in tuned]
            tables["tuning"] = pd.DataFrame(rows).merge(tables["tuning"], on="procedure")
        described = pd.DataFrame([_described(procedure, settings) for procedure in procedures.values()])
        tables["procedures"] = ranking.rank(described, tables, settings)
        for stem in {"compliance", "compliance_payoffs", "enforcement_levels"} & set(tables):
            tables[stem]["behaviour"] = "assumed"
            if illustrative:
                tables[stem]["prices"] = "illustrative"
        return tables


def _call(job: Callable[..., Any], *arguments: Any) -> Any:
    return job(*arguments)


def _try(loop: Loop, procedure: Procedure, judge: Judge, settings: Evaluation, scenario: str) -> Tables:
    paths, named = loop.run(procedure, all_indices=scenario == REFERENCE), {"scenario": scenario}
    figures = {name: judge(paths, name) for name in STATISTICS}
    performance = [
        named | {"statistic": name, "value": f.value, "mc_error": f.mc_error, DRIVEN: f.driven}
        for name, f in figures.items()
        if not np.isnan(f.value)
    ]
    yearly: dict[str, Any] = {name: paths.values[name] for name in PATHS} | {
        "below_limit": 1.0 * (paths.values[judge.measure] < judge.limit)
    }
    rows = [
        pd.DataFrame(named | {"quantity": name, "year": paths.years} | by_year(x.T))
        for name, x in yearly.items()
    ]
    tables = {"performance": pd.DataFrame(performance), "evaluation_paths": pd.concat(rows)}
    aim = settings.procedures[procedure.name].tune
    if settings.objectives:
        tables["objectives"] = pd.DataFrame(
            named
            | ranking.verdict(
                name,
                objective,
                judge(paths, name, objective.years),
                aim if scenario == REFERENCE else None,
                paths,
                judge,
            )
            for name, objective in settings.objectives.items()
        )
    if scenario != REFERENCE:
        return tables
    if aim:
        fresh = judge(paths, aim.statistic, aim.years)
        tables["tuning"] = pd.DataFrame([{"fresh": fresh.value, "fresh_mc_error": fresh.mc_error}])
    return tables | {"evaluation_replicates": _replicates(paths)} | _predictions(paths)


def _replicates(paths: Paths) -> pd.DataFrame:
    """A few replicates, evenly spaced so that they come from all the chains and members."""
    count = paths.values["B"].shape[1]
    return pd.concat(
        pd.DataFrame(
            {"replicate": at + 1, "year": paths.years} | {name: paths.values[name][:, at] for name in PATHS}
        )
        for at in dict.fromkeys(np.arange(SHOWN_REPLICATES) * count // SHOWN_REPLICATES)
    )


def _predictions(paths: Paths) -> Tables:
    rows = []
    for name, values in paths.indices.items():
        due = np.isfinite(values).all(axis=1) & (np.ptp(values, axis=1) > 0)
        limits = np.quantile(values[due], list(PREDICTIVE.values()), axis=1) if due.any() else ()
        if len(limits):
            rows.append(
                pd.DataFrame(
                    {"series": name, "year": paths.years[due]} | dict(zip(PREDICTIVE, limits, strict=True))
                )
            )
    return {"exceptional_circumstances": pd.concat(rows)} if rows else {}


def risk_bounds(settings: Evaluation, projection: Projection) -> dict[str, Objective]:
    """What it means for the risk to be within bounds: the objectives on risk, or else projection.risk."""
    stated = {name: bound for name, bound in settings.objectives.items() if name.startswith("risk_")}
    return stated or {"risk_3": Objective(at_most=projection.risk)}


def _play(
    loop: Loop, procedure: Procedure, judge: Judge, settings: Compliance, bounds: dict[str, Objective]
) -> Tables:
    game = ComplianceGame(loop, procedure, judge, settings, bounds)
    return {stem: pd.DataFrame(rows) for stem, rows in game.tables().items()}


def _tuning_row(name: str, tuned: Tuned, settings: Evaluation) -> Row:
    aim = settings.procedures[name].tune
    assert aim is not None
    row = {"procedure": label(name, settings), "parameter": aim.parameter, "value": tuned.value}
    row |= {"statistic": aim.statistic, "aim": aim.aim, "reached": tuned.reached.value, "runs": tuned.runs}
    return row | {"met": not tuned.problem, "problem": str(tuned.problem or "")}


def _described(procedure: Procedure, settings: Evaluation) -> Row:
    keys = procedure.keys
    chosen = keys.model_dump(exclude={"type", "title", "interval", "tune"}, exclude_none=True)
    row: Row = {"procedure": label(procedure.name, settings), "type": keys.type, "interval": keys.interval}
    return row | {"settings": json.dumps(chosen, ensure_ascii=False)}
