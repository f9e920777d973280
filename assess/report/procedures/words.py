"""The evaluation of management procedures, in plain words and tables."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from assess.evaluation.analysis import DRIVEN, label, risk_bounds
from assess.notes import Note
from assess.report import facts, names, tables
from assess.report.procedures import plots as procedure_plots
from assess.report.render import page
from assess.report.render.page import Blocks
from assess.report.words import (
    DAGGER,
    amount,
    capital,
    caption,
    footnote,
    listed,
    money,
    number,
    paragraph,
    percent,
)
from assess.results.results import Results
from assess.study.evaluation import REFERENCE, Evaluation, Objective
from assess.study.statistics import STATISTICS, in_words

MAIN = ("risk_1", "risk_2", "risk_3", "p_green", "mean_catch", "aav", "p_closure", "npv")
IN_PLAIN_WORDS = ("risk_3", "p_green", "mean_catch", "aav", "npv")


def _settings(results: Results) -> Evaluation:
    assert results.study.evaluation is not None
    return results.study.evaluation


def _first_tac(results: Results) -> int:
    """The year of the first TAC, counted from 0. Earlier releases took no account of decided catches."""
    return int(results.record.get("evaluation_first_tac", _settings(results).management_lag))


def _titles(results: Results, *, quoted: bool = True) -> dict[str, str]:
    """Each procedure's name for a sentence, by its name in the tables."""
    settings, titles = _settings(results), {}
    for name, keys in settings.procedures.items():
        title = keys.title or names.spaced(name)
        titles[label(name, settings)] = names.procedure(names.quoted(title) if quoted else title, keys.type)
    return titles


def _trials(results: Results, failed: str) -> str:
    trials = _settings(results).scenarios.items()
    titles = [
        names.quoted(trial.title or names.spaced(name))
        for name, trial in trials
        if name in failed.split(", ")
    ]
    return listed(titles, 6) if titles else failed


def _value(results: Results, statistic: str, value: float) -> str:
    if statistic == "npv":
        return money(value, results.study.economics.currency)
    if statistic.startswith("aav") and value > 0.99:
        return f"{100 * value:.0f}%"
    return percent(value) if STATISTICS[statistic].share else amount(value, results.study.unit)


def _figures(results: Results, scenario: str = REFERENCE, column: str = "value") -> pd.DataFrame:
    table = results.tables["performance"]
    by_procedure = table[table["scenario"] == scenario].pivot(
        index="procedure", columns="statistic", values=column
    )
    return by_procedure.reindex(results.tables["procedures"]["procedure"])


def _marks(results: Results, scenario: str = REFERENCE) -> pd.DataFrame:
    """A dagger for each statistic that a few replicates drive, laid out as `_figures` lays them."""
    if DRIVEN not in results.tables["performance"]:
        return _figures(results, scenario).map(lambda _: "")
    return _figures(results, scenario, DRIVEN).map(lambda flag: DAGGER if pd.notna(flag) and flag else "")


def any_driven(results: Results, scenario: str = REFERENCE, statistics: Iterable[str] = MAIN) -> bool:
    """Whether any of these statistics has a dagger, so that their table needs its footnote."""
    return bool(_marks(results, scenario).filter(list(statistics)).map(bool).any(axis=None))


def performance(results: Results, scenario: str = REFERENCE) -> pd.DataFrame:
    """The main statistics of one scenario as text, each with its Monte Carlo error."""
    values, errors = _figures(results, scenario), _figures(results, scenario, "mc_error")

    def cell(statistic: str, value: float, error: float) -> str:
        if STATISTICS[statistic].share:
            return f"{100 * value:.1f}% ± {100 * error:.1f}"
        scale = 1e6 if abs(values[statistic]).max() >= 1e6 else 1
        figure = Note("page.millions_short" if scale > 1 else "page.figure", size=value / scale, digits=3)
        return f"{figure} ± {number(round(error / scale, 9), 2)}"

    marks = _marks(results, scenario)
    cells = {
        Note(f"procedures.heading_{name}"): [
            cell(name, *pair) for pair in zip(values[name], errors[name], strict=True)
        ]
        + marks[name]
        for name in MAIN
        if name in values
    }
    return pd.DataFrame(
        {Note("procedures.procedure"): values.index} | {name: list(column) for name, column in cells.items()}
    )


def problems(results: Results) -> Iterator[Note]:
    """Tuning that fell short, and refits that failed."""
    titles = _titles(results)
    for row in results.tables.get("tuning", pd.DataFrame()).itertuples():
        if not row.met:
            yield Note("procedures.not_tuned", rule=titles[row.procedure], problem=row.problem)
    for name, share in _figures(results).get("fit_failures", pd.Series()).items():
        if share > 0:
            cut = getattr(_settings(results).procedures[name], "cut_on_failure", 0)
            done = Note("procedures.was_cut", cut=cut) if cut else Note("procedures.stayed")
            yield Note("procedures.refits_failed", rule=titles[name], share=share, done=done)


def _objective(results: Results, statistic: str, objective: Objective) -> Note:
    bound = (
        Note("page.given_share", share=objective.bound)
        if STATISTICS[statistic].share
        else _value(results, statistic, objective.bound)
    )
    when = Note("procedures.between", years=objective.years) if objective.years else ""
    code = "procedures.at_least" if objective.at_most is None else "procedures.at_most"
    return Note(code, statistic=in_words(statistic), when=when, bound=bound)


def _real(results: Results) -> pd.DataFrame:
    """The rows of procedures.csv for the rules that could be used, which a benchmark cannot."""
    table = results.tables["procedures"]
    return table[table["type"] != "perfect-information"]


def message(results: Results) -> Iterator[Note]:
    """For the brief: which procedures are worth considering."""
    if "procedures" not in results.tables or (real := _real(results)).empty:
        return
    if not _settings(results).objectives:
        risks = _figures(results)["risk_3"][real["procedure"]]
        least, most = percent(risks.min()), percent(risks.max())
        yield Note("procedures.no_objectives")
        code = "procedures.one_risk" if least == most else "procedures.risks_between"
        yield Note(code, least=least, most=most, count=len(real))
    elif real["shortlisted"].any():
        yield from _shortlist(results, real)
    else:
        yield Note(
            "procedures.none_meets" if len(real) > 1 else "procedures.only_one_misses", count=len(real)
        )
        yield from _starts_low(results)
    yield from _doubts(results)


def _doubts(results: Results) -> Iterator[Note]:
    """What the report gives in full, and a manager must at least hear of."""
    titles, tuning = (
        _titles(results),
        results.tables.get("tuning", pd.DataFrame(columns=["procedure", "met"])),
    )
    if untuned := [titles[row.procedure] for row in tuning.itertuples() if not row.met]:
        yield Note("procedures.untuned", rules=listed(untuned))
    if failing := [
        titles[name]
        for name, share in _figures(results).get("fit_failures", pd.Series()).items()
        if share > 0
    ]:
        yield Note("procedures.some_refits_failed", rules=listed(failing))
    if "compliance" in results.tables:
        yield Note("procedures.assumed")


def _shortlist(results: Results, real: pd.DataFrame) -> Iterator[Note]:
    """The rules that meet the objectives, and whether they do so in harsher trials and without compliance."""
    chosen, titles = real[real["shortlisted"]], _titles(results)
    near = any(_past_a_bound(results, name) for name in chosen["procedure"])
    unbeaten = real["meets_objectives"].sum() > len(chosen)
    code = "procedures.shortlist" if len(real) > 1 else "procedures.only_one_meets"
    rules = listed([titles[name] for name in chosen["procedure"]], 4)
    yield Note(code, tested=len(real), rules=rules, count=len(chosen))
    if near:
        yield Note("procedures.within_error")
    if unbeaten:
        yield Note("procedures.unbeaten")
    robust = [titles[name] for name in chosen["procedure"][chosen["fails_in"] == ""]]
    if _settings(results).scenarios and len(robust) < len(chosen):
        if robust:
            yield Note("procedures.some_robust", rules=listed(robust), count=len(robust))
        else:
            yield Note("procedures.not_robust") if len(chosen) == 1 else Note("procedures.none_robust")
    if (outcomes := results.tables.get("compliance")) is not None:
        outcomes = outcomes[outcomes["procedure"].isin(chosen["procedure"])]
        if not outcomes["within_bounds"][outcomes["outcome"] == "equilibrium"].any():
            curable = (outcomes["outcome"] == "least enforcement").any()
            yield Note("procedures.needs_enforcement") if curable else Note("procedures.beyond_enforcement")


def _objectives_of(results: Results, procedure: str) -> pd.DataFrame:
    objectives = results.tables["objectives"]
    return objectives[(objectives["procedure"] == procedure) & (objectives["scenario"] == REFERENCE)]


def _past_a_bound(results: Results, procedure: str) -> bool:
    objectives = _objectives_of(results, procedure)
    return bool(
        (
            (objectives["value"] - objectives["bound"]) * (2 * (objectives["must_be"] == "at most") - 1) > 0
        ).any()
    )


def _starts_low(results: Results) -> Iterator[Note]:
    """Where the stock's present state, and no rule, decides the risk."""
    table, settings = results.tables["evaluation_paths"], _settings(results)
    below = table[(table["quantity"] == "below_limit") & (table["scenario"] == REFERENCE)]
    first = below["year"].min() + _first_tac(results)
    chance, bounds = (
        below["mean"][below["year"] == first].min(),
        risk_bounds(settings, results.study.projection),
    )
    for name in {"risk_2", "risk_3"} & set(bounds):
        if (bounds[name].years or settings.period or [first])[0] <= first and bounds[name].margin(chance) < 0:
            yield Note("procedures.starts_low", chance=chance, year=first)
            return


def in_plain_words(results: Results) -> Blocks:
    """How the procedures were tried and how they did, with which the report's section opens."""
    if (table := results.tables.get("procedures")) is None:
        return
    settings, titles, values = _settings(results), _titles(results), _figures(results)
    yield paragraph(_method(results))
    bare = _titles(results, quoted=False)
    cells: dict[Note, Sequence[str]] = {
        Note("procedures.rule"): [capital(bare[name]) for name in values.index]
    }
    cells |= {
        Note(f"procedures.plain_{name}"): list(
            [_value(results, name, x) for x in values[name]] + _marks(results)[name]
        )
        for name in IN_PLAIN_WORDS
        if name in values
    }
    verdicts = [_verdict(results, row) for _, row in table.iterrows()] if settings.objectives else []
    if verdicts:
        cells[Note("procedures.verdict")] = verdicts
    title = caption(
        [Note("procedures.caption"), footnote(needed=any_driven(results, REFERENCE, IN_PLAIN_WORDS))]
    )
    yield page.table(title, pd.DataFrame(cells))
    sentences = list(_starts_low(results))
    if any(verdict.code == "procedures.outdone" for verdict in verdicts):
        sentences.append(
            Note("procedures.outdone_means", statistics=listed(list(map(in_words, settings.compare)), 10))
        )
    sentences += [
        Note("procedures.misses_in_trials", rule=titles[row.procedure], trials=_trials(results, row.fails_in))
        for row in table[table["shortlisted"] & (table["fails_in"] != "")].itertuples()
    ]
    yield paragraph(sentences)
    yield paragraph(_compliance(results))


def _method(results: Results) -> Iterator[str]:
    """How the rules were tried, and what they were to achieve."""
    settings, years = _settings(results), results.tables["evaluation_paths"]["year"]
    first, last = settings.period or (years.min() + _first_tac(results), years.max())
    yield Note(
        "procedures.method",
        futures=settings.replicates,
        pooled=Note("procedures.pooled") if results.study.ensemble else "",
        first=facts.year_name(results, first),
        last=facts.year_name(results, last),
    )
    code = "procedures.limit_of_unfished" if settings.limit_of == "unfished" else "procedures.limit_of_BMSY"
    yield Note(code, limit=settings.limit or results.study.projection.limit)
    if results.study.unreported:
        scenario = settings.unreported or results.tables["decision"]["unreported"].iloc[0]
        yield names.supposing(scenario)
    if aims := [_objective(results, name, objective) for name, objective in settings.objectives.items()]:
        yield Note("procedures.objectives", aims=listed(aims, 10))


def _verdict(results: Results, row: pd.Series) -> Note:
    if row["type"] == "perfect-information":
        return Note("procedures.benchmark")
    objectives = _objectives_of(results, row["procedure"])
    if not row["meets_objectives"]:
        missed = objectives[~objectives["met"]]
        if missed["value"].isna().all():
            return Note("procedures.no_value")
        return Note("procedures.misses_narrowly") if missed["close"].all() else Note("procedures.misses")
    if row["dominated_by"]:
        return Note("procedures.outdone")
    return (
        Note("procedures.near_a_bound") if objectives["close"].any() else Note("procedures.worth_considering")
    )


def _compliance(results: Results) -> Iterator[Note]:
    if (table := results.tables.get("compliance")) is None:
        return
    study, settings, real = results.study, _settings(results).compliance, _real(results)
    assert settings is not None
    bounds = risk_bounds(_settings(results), study.projection)
    yield Note(
        "procedures.may_not_comply",
        detection=settings.detection,
        aims=listed([_objective(results, *pair) for pair in bounds.items()]),
    )
    for name in (real[real["shortlisted"]] if real["shortlisted"].any() else real)["procedure"][:4]:
        outcomes = table[table["procedure"] == name].set_index("outcome")
        free, kept = outcomes.loc["equilibrium"], outcomes.loc["compliance"]
        statistic = min(bounds, key=lambda risk: bounds[risk].margin(free[risk]))  # the one that binds
        yield Note(
            "procedures.without_compliance",
            rule=_titles(results)[name],
            statistic=Note("procedures.that_chance") if len(bounds) == 1 else in_words(statistic),
            free=free[statistic],
            kept=kept[statistic],
            exceeding=Note("procedures.exceeding", fleets=names.fleets(study, free["exceeding"].split(", ")))
            if free["exceeding"]
            else "",
        )
        if "least enforcement" not in outcomes.index:
            yield Note("procedures.no_detection_will_do", detection=settings.most_detection)
        elif (least := outcomes.loc["least enforcement"])["detection"] > settings.detection:
            code = "procedures.detection_and_cost" if least["yearly_cost"] else "procedures.detection_needed"
            yield Note(
                code,
                detection=least["detection"] + 0.005,
                cost=money(least["yearly_cost"], study.economics.currency),
            )
        else:
            yield Note("procedures.enforcement_enough")
    yield Note("procedures.assumed")


def report(results: Results) -> Blocks:
    """The report's section on the procedures."""
    if "procedures" not in results.tables:
        return
    settings, saved = _settings(results), results.tables
    yield from in_plain_words(results)
    yield paragraph(
        [
            Note("procedures.replicates", count=settings.replicates),
            *results.record.get("evaluation_assumptions", []),
            Note("procedures.risks"),
            *problems(results),
        ]
    )
    for scenario in (REFERENCE, *settings.scenarios):
        title = Note(
            "procedures.reference_set" if scenario == REFERENCE else "procedures.trial", name=scenario
        )
        title = caption([title, footnote(needed=any_driven(results, scenario))])
        yield page.table(title, performance(results, scenario), folded=scenario != REFERENCE)
    yield page.table(tables.title("procedures"), tables.plainly(saved["procedures"].drop(columns="settings")))
    plots = procedure_plots
    yield from (draw(results) for draw in (plots.trade_off, plots.paths, plots.replicates, plots.robustness))
    yield plots.predictions(results)
    yield from (draw(results) for draw in (plots.payoffs, plots.enforcement))
    for stem in ("tuning", "objectives", "compliance", "compliance_payoffs"):
        if stem in saved:
            cells = saved[stem].filter(regex="^(?!.*(?<!fresh)_mc_error$)")
            yield page.table(tables.title(stem), tables.plainly(cells), folded=stem != "tuning")
