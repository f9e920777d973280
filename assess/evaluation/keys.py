"""What can be refused of an evaluation before any fit, and what it assumes."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from assess import limits
from assess.economics.keys import has_prices
from assess.errors import InputError, suggest
from assess.evaluation import work
from assess.evaluation.observe import coming_years
from assess.notes import Note
from assess.stock.monitoring import Records
from assess.study import procedures as types
from assess.study.evaluation import Evaluation, Trial
from assess.study.schema import MAIN, Study

COMPLIANCE_PLAYERS = 4
CHANGES = ("aav", "aav_later", "aav_earlier", "p_steady_catch")
Refusal = Callable[..., Note]  # `_refusal`, with its source and fit given


class Truth(NamedTuple):
    """A fit that may be the true stock. It is `poached` if it has unreported catch."""

    study: Study
    records: Records
    poached: bool


def members(ensemble: Mapping[str, float], trial: Trial) -> dict[str, float]:
    """The fits that are the truth in a scenario, with their weights: its own, or the reference set."""
    if trial.model:
        return {trial.model: 1.0}
    return {name: weight for name, weight in ensemble.items() if weight} or {MAIN: 1.0}


def check(study: Study, fits: Mapping[str, Truth]) -> None:
    """Raise InputError with every problem of [evaluation]. `fits` are by alternative."""
    if problems := dict.fromkeys(_problems(study, fits)):
        raise InputError(*problems)


def _refusal(source: str, fit: str, code: str, key: str, /, **values: object) -> Note:
    """A problem with a key under [evaluation], which names the `fit` unless that is the main one."""
    where = "" if fit == MAIN else Note("evaluation.in_fit", fit=fit)
    return Note(code, source=source, key=f"evaluation.{key}", where=where, **values)


def _problems(study: Study, fits: Mapping[str, Truth]) -> Iterator[Note]:
    settings, refusal = study.evaluation, partial(_refusal, study.source, MAIN)
    assert settings is not None
    if not settings.procedures:
        yield refusal("evaluation.no_procedures", "procedures")
    start, interim = _start(fits[MAIN].records), study.projection.interim_catch
    for scenario, trial in settings.conditions().items():
        place = f"scenarios.{scenario}." if scenario in settings.scenarios else ""
        names = members(study.ensemble, trial)
        poached = any(fits[name].poached for name in names if name in fits)
        for name in names:
            if (fit := fits.get(name)) is None:
                yield refusal(
                    "evaluation.unknown_fit", f"{place}model", name=name, suggestion=suggest(name, fits)
                )
            elif not fit.study.family.dynamic:
                yield refusal("evaluation.no_stock", f"{place}model", type=fit.study.model.type)
            elif _start(fit.records) != start:
                yield refusal("evaluation.other_last_year", f"{place}model", name=name)
            else:
                in_fit = partial(_refusal, study.source, name)
                yield from _trial_problems(in_fit, settings, trial, fit.records, place, poached)
                yield from _procedure_problems(in_fit, settings, trial, fit.records, place, interim)
                yield from _price_problems(in_fit, settings, fit.study, games=not place)
    yield from _span_problems(refusal, settings, start)
    if (
        hours := work.cpu_seconds(study, settings, len(fits[MAIN].records.catch)) / 3600
    ) > settings.most_hours:
        yield refusal("evaluation.too_much_work", "most_hours", hours=hours, most=settings.most_hours)
    if len(interim) >= settings.years:
        yield refusal("evaluation.all_decided", "years", decided=len(interim))


def _start(records: Records) -> int:
    return records.first_year + len(records.catch)


def _span_problems(refusal: Refusal, settings: Evaluation, start: int) -> Iterator[Note]:
    last = start + settings.years - 1
    # Each span's key, its years, and whether it must show a change in the catch.
    periods = [("period", settings.period, True)]
    periods += [(f"objectives.{n}.years", o.years, n in CHANGES) for n, o in settings.objectives.items()]
    periods += [
        (f"procedures.{n}.tune.years", p.tune.years, p.tune.statistic in CHANGES)
        for n, p in settings.procedures.items()
        if p.tune
    ]
    for key, years, changes in periods:
        if years and not start <= years[0] <= years[1] <= last:
            yield refusal("evaluation.years_outside", key, years=years, first=start, last=last)
        elif years and years[0] == years[1] and changes:
            yield refusal("evaluation.one_year", key)
    for scenario, trial in settings.conditions().items():
        years = trial.recruitment.years if trial.recruitment else None
        if years and not start <= years[0] <= years[1] <= last:
            code = "evaluation.poor_years_outside"
            yield refusal(code, "recruitment.years", scenario=scenario, years=years, first=start, last=last)


def _trial_problems(
    refusal: Refusal, settings: Evaluation, trial: Trial, records: Records, place: str, poached: bool
) -> Iterator[Note]:
    if trial.management_lag + 2 > settings.years:
        yield refusal("evaluation.lag_too_long", f"{place}management_lag", years=settings.years)
    for key, names in {"lost": trial.lost, "index_every": trial.index_every}.items():
        yield from _unknown_indices(refusal, place + key, names, records)
    if (trial.unreported_multiplier != 1 or trial.unreported) and not poached:
        yield refusal("evaluation.nothing_unreported", f"{place}unreported")
    if (
        settings.replicates * (len(records.catch) + settings.years) * len(records.indices)
        > limits.INDEX_VALUES
    ):
        yield refusal("evaluation.too_many_replicates", f"{place}replicates", most=limits.INDEX_VALUES)


def _unknown_indices(refusal: Refusal, key: str, names: Collection[str], records: Records) -> list[Note]:
    return [
        refusal("evaluation.unknown_index", key, name=name, suggestion=suggest(name, records.indices))
        for name in names
        if name not in records.indices
    ]


def _procedure_problems(
    refusal: Refusal,
    settings: Evaluation,
    trial: Trial,
    records: Records,
    scenario: str,
    interim: list[float],
) -> Iterator[Note]:
    for name, keys in settings.procedures.items():
        place, used = f"procedures.{name}", keys.index or list(records.indices)
        if unknown := _unknown_indices(refusal, f"{place}.index", used, records):
            yield unknown[0]
            continue
        ramp = isinstance(keys, types.Ramp)
        needed = max(keys.index_years, keys.limits != "always" and not ramp)
        visible = max(len(records.catch) - trial.data_lag + 1, 0)
        counts = [np.flatnonzero(np.isfinite(records.indices[index][:visible])) for index in used]
        seen = records.first_year + np.concatenate([[], *counts]).astype(int)
        span = range(seen.min(), seen.max() + 1) if len(seen) else range(0)
        if len(span) < needed or (isinstance(keys, types.Refitted) and max(map(len, counts), default=0) < 3):
            yield refusal("evaluation.index_too_short", place, needed=int(needed), years=len(span))
        elif (
            needed
            and not scenario
            and not any(coming_years(records, index, trial, settings.years).any() for index in used)
        ):
            lost = set(used) <= set(trial.lost)
            yield refusal(
                "evaluation.indices_lost" if lost else "evaluation.indices_ended", place, index=used[-1]
            )
        elif years := getattr(keys, "reference_years", None):
            fewest = 5 if isinstance(keys, types.AbaloneScore) else 1
            if years[0] not in span or years[1] not in span or years[1] - years[0] + 1 < fewest:
                yield refusal(
                    "evaluation.reference_years", f"{place}.reference_years", fewest=fewest, years=span
                )
        multiplies = (
            isinstance(keys, types.IndexRule) and not isinstance(keys, types.Chr | types.Trend)
        ) or isinstance(keys, types.LevelAndSlope)
        if multiplies and len(records.catch) and not (settings.last_tac or [records.catch[-1], *interim][-1]):
            yield refusal("evaluation.no_last_tac", place)


def _price_problems(refusal: Refusal, settings: Evaluation, study: Study, *, games: bool) -> Iterator[Note]:
    managed = study.fleets_in("managed")
    asked = {"objectives": list(settings.objectives), "compare": settings.compare}
    asked |= {f"procedures.{n}.tune": [p.tune.statistic] for n, p in settings.procedures.items() if p.tune}
    for key, statistics in asked.items():
        if "npv" in statistics and not all(has_prices(study, name) for name in managed):
            yield refusal("evaluation.npv_needs_prices", key)
    if not (games and settings.compliance):
        return
    illegal = (
        study.fleets_in("unreported")
        if study.unreported
        else [n for n in study.fleets if study.role(n) == "unreported"]
    )
    for name in (*managed, *illegal):
        if not has_prices(study, name) or (name in illegal and name not in study.fleets):
            yield refusal("evaluation.compliance_needs_price", "compliance", fleet=name)
    if settings.compliance.excess and len(managed) > COMPLIANCE_PLAYERS:
        yield refusal("evaluation.too_many_fleets", "compliance", most=COMPLIANCE_PLAYERS)


def estimate(study: Study, records: Records) -> Note:
    """How much work the evaluation is."""
    settings = study.evaluation
    assert settings is not None
    seconds = work.cpu_seconds(study, settings, len(records.catch))
    code, size = (
        ("evaluation.hours", 3600)
        if seconds > 7200
        else ("evaluation.minutes", 60)
        if seconds > 120
        else ("evaluation.seconds", 1)
    )
    return Note(
        "evaluation.work",
        key="evaluation",
        runs=sum(work.runs(study, settings, procedure) for procedure in settings.procedures.values()),
        replicates=settings.replicates,
        years=settings.years,
        seconds=seconds,
        time=Note(code, count=max(seconds / size, 2)),
    )


def assumptions(study: Study, records: Records) -> Iterator[Note]:
    """What the evaluation takes for granted."""
    settings = study.evaluation
    assert settings is not None
    first = _start(records) + settings.first_tac(len(study.projection.interim_catch))
    made = first - settings.management_lag
    yield Note("evaluation.first_decision", made=made, data_to=made - settings.data_lag, first=first)
    if not settings.implementation_sd:
        yield Note("evaluation.landed_exactly", key="evaluation.implementation_sd")
    for name in records.indices:
        gap = settings.index_every.get(name, records.usual_gap(name))
        code = {0: "evaluation.index_ended", 1: "evaluation.index_yearly"}.get(
            gap or 0, "evaluation.index_every"
        )
        yield Note(code, key="evaluation.index_every", index=name, gap=gap)
    if settings.compliance and settings.unreported:
        yield Note("evaluation.compliance_first", key="evaluation.unreported")
    if functions := [name for name, keys in settings.procedures.items() if isinstance(keys, types.Function)]:
        yield Note("evaluation.functions_needed", key="evaluation.procedures", procedures=functions)
