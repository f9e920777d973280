"""What can be refused of an evaluation before any fit, and what it assumes."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from assess import limits
from assess.economics.keys import has_prices
from assess.errors import InputError, suggest
from assess.evaluation.observe import coming_years
from assess.notes import spans
from assess.stock.monitoring import Records
from assess.study import procedures as types
from assess.study.evaluation import Evaluation, Trial
from assess.study.schema import MAIN, Study

COMPLIANCE_PLAYERS = 4
CHANGES = ("aav", "aav_later", "aav_earlier", "p_steady_catch")


def members(ensemble: Mapping[str, float], trial: Trial) -> dict[str, float]:
    """The fits that are the truth in a scenario, with their weights: its own, or the reference set."""
    if trial.model:
        return {trial.model: 1.0}
    return {name: weight for name, weight in ensemble.items() if weight} or {MAIN: 1.0}


def check(study: Study, fits: Mapping[str, tuple[Study, Records]], poached: Collection[str] = ()) -> None:
    """Raise InputError with every problem of [evaluation]. `fits` has each one's study and records.

    Those that are `poached` have unreported catch, whether or not their studies fitted it.
    """
    settings = study.evaluation
    assert settings is not None
    problems = []
    if not settings.procedures:
        problems.append(
            'procedures: there is none. Add one, such as procedures.ices = { type = "two-over-three" }.'
        )
    start, interim = _start(fits[MAIN][1]), study.projection.interim_catch
    for scenario, trial in settings.conditions().items():
        place = f"scenarios.{scenario}." if scenario in settings.scenarios else ""
        truths = members(study.ensemble, trial)
        hidden = any(name in poached or fits[name][0].unreported for name in truths if name in fits)
        for name in truths:
            if name not in fits:
                problems.append(f'{place}model: there is no alternative "{name}". {suggest(name, fits)}')
            elif not fits[name][0].family.dynamic:
                problems.append(
                    f'{place}model: a "{fits[name][0].model.type}" study has no stock to project.'
                )
            elif _start(fits[name][1]) != start:
                problems.append(f"{place}model: the catches of {name} end in another year. Make them agree.")
            else:
                where = f" (in the fit {name})" * (name != MAIN)
                problems += [
                    place + text + where for text in _trial_problems(settings, trial, fits[name][1], hidden)
                ]
                problems += [
                    text + where
                    for text in _procedure_problems(settings, trial, fits[name][1], place, interim)
                ]
                problems += [
                    text + where for text in _price_problems(settings, fits[name][0], games=not place)
                ]
    problems += _span_problems(settings, start)
    if (decided := len(interim)) >= settings.years:
        problems.append(
            f"years: the first {decided} have decided catches, so no TAC would bear on the stock. Add years."
        )
    if problems:
        raise InputError(*(f"{study.source}: evaluation.{text}" for text in dict.fromkeys(problems)))


def _start(records: Records) -> int:
    return records.first_year + len(records.catch)


def _span_problems(settings: Evaluation, start: int) -> Iterator[str]:
    own = {"period": settings.period} | {
        f"objectives.{n}.years": o.years for n, o in settings.objectives.items()
    }
    own |= {f"procedures.{n}.tune.years": p.tune.years for n, p in settings.procedures.items() if p.tune}
    own |= {
        f"recruitment.years, in {n}": t.recruitment.years
        for n, t in settings.conditions().items()
        if t.recruitment
    }
    for key, years in own.items():
        if years and not start <= years[0] <= years[1] < start + settings.years:
            yield (
                f"{key}: {years} is not within the evaluation's years, {start} to "
                f"{start + settings.years - 1}."
            )
        elif years and years[0] == years[1] and (key == "period" or key.split(".")[1] in CHANGES):
            yield f"{key}: one year shows no change in the catch. Give two or more."


def _trial_problems(settings: Evaluation, trial: Trial, records: Records, poached: bool) -> Iterator[str]:
    if trial.management_lag + 2 > settings.years:
        yield f"management_lag: no TAC would bear on the stock within {settings.years} years. Add years."
    for key in ("lost", "index_every"):
        for name in getattr(trial, key):
            if name not in records.indices:
                yield f'{key}: there is no index "{name}". {suggest(name, records.indices)}'
    if (trial.unreported_multiplier != 1 or trial.unreported) and not poached:
        yield "unreported: the study has no unreported catch to change. Add [unreported], or use overcatch."
    if (
        settings.replicates * (len(records.catch) + settings.years) * len(records.indices)
        > limits.INDEX_VALUES
    ):
        yield (
            f"replicates: replicates × years × indices pass the limit of {limits.INDEX_VALUES:,}. Ask for "
            "fewer."
        )


def _procedure_problems(
    settings: Evaluation, trial: Trial, records: Records, scenario: str, interim: list[float]
) -> Iterator[str]:
    for name, keys in settings.procedures.items():
        place, used = f"procedures.{name}", keys.index or list(records.indices)
        if unknown := [index for index in used if index not in records.indices]:
            yield f'{place}.index: there is no index "{unknown[0]}". {suggest(unknown[0], records.indices)}'
            continue
        ramp = isinstance(keys, types.Ramp)
        needed = max(keys.index_years, keys.limits != "always" and not ramp)
        visible = max(len(records.catch) - trial.data_lag + 1, 0)
        counts = [np.flatnonzero(np.isfinite(records.indices[index][:visible])) for index in used]
        seen = np.concatenate([[], *counts])
        span = (
            range(records.first_year + int(seen.min()), records.first_year + int(seen.max()) + 1)
            if len(seen)
            else range(0)
        )
        if len(span) < needed or (isinstance(keys, types.Refitted) and max(map(len, counts), default=0) < 3):
            yield (
                f"{place}: needs an index that spans {needed} year{'s' * (needed > 1)} by its first "
                f"decision, and has {len(span)}."
            )
        elif (
            needed
            and not scenario
            and not any(coming_years(records, index, trial, settings.years).any() for index in used)
        ):
            yield (
                f"{place}: evaluation.lost takes its indices away, so it would get no new data. Lose them "
                "in a scenario."
                if set(used) <= set(trial.lost)
                else f"{place}: its indices seem to have ended, so it would get no new data. If one goes "
                f'on, write index_every = {{ "{used[-1]}" = 1 }} under [evaluation].'
            )
        elif years := getattr(keys, "reference_years", None):
            fewest = 5 if isinstance(keys, types.AbaloneScore) else 1
            if years[0] not in span or years[1] not in span or years[1] - years[0] + 1 < fewest:
                yield (
                    f"{place}.reference_years: give {fewest} or more of the years with an index, "
                    f"{spans(span)}."
                )
        multiplies = (
            isinstance(keys, types.IndexRule) and not isinstance(keys, types.Chr | types.Trend)
        ) or isinstance(keys, types.LevelAndSlope)
        if multiplies and len(records.catch) and not (settings.last_tac or [records.catch[-1], *interim][-1]):
            yield f"{place}: scales the last TAC, and the last catch was zero. Give evaluation.last_tac."


def _price_problems(settings: Evaluation, study: Study, *, games: bool) -> Iterator[str]:
    managed = study.fleets_in("managed")
    asked = {"objectives": list(settings.objectives), "compare": settings.compare}
    asked |= {f"procedures.{n}.tune": [p.tune.statistic] for n, p in settings.procedures.items() if p.tune}
    for key, statistics in asked.items():
        if "npv" in statistics and not all(has_prices(study, name) for name in managed):
            yield f"{key}: npv needs a price for every managed fleet. Give them prices."
    if not (games and settings.compliance):
        return
    illegal = (
        study.fleets_in("unreported")
        if study.unreported
        else [n for n in study.fleets if study.role(n) == "unreported"]
    )
    for name in (*managed, *illegal):
        if not has_prices(study, name) or (name in illegal and name not in study.fleets):
            yield (
                f"compliance: the fleet {name} answers to its profit, and has no price. Give "
                f"fleets.{name}.price."
            )
    if settings.compliance.excess and len(managed) > COMPLIANCE_PLAYERS:
        yield (
            f"compliance: takes {COMPLIANCE_PLAYERS} managed fleets at most. Merge some, or write excess = 0."
        )


def assumptions(study: Study, records: Records) -> list[str]:
    """What the evaluation takes for granted, as sentences."""
    settings = study.evaluation
    assert settings is not None
    start, found = _start(records), []
    first = start + settings.first_tac(len(study.projection.interim_catch))
    made = first - settings.management_lag
    found.append(
        f"In the evaluation, the first decision is made in {made} from data up to "
        f"{made - settings.data_lag}, and sets the catch from {first}."
    )
    if not settings.implementation_sd:
        found.append("The TAC is landed exactly; evaluation.implementation_sd adds error to it.")
    for name in records.indices:
        gap = settings.index_every.get(name, records.usual_gap(name))
        how = "has ended" if not gap else "goes on every year" if gap == 1 else f"goes on every {gap} years"
        found.append(f"The index {name} {how}. Set evaluation.index_every to change that.")
    if settings.compliance and settings.unreported:
        found.append("Where fleets act in their own interest, that takes the place of evaluation.unreported.")
    if functions := [name for name, keys in settings.procedures.items() if isinstance(keys, types.Function)]:
        found.append(f"The functions of {', '.join(functions)} must be given to assess.run, as procedures.")
    return found
