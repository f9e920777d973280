"""The evaluation of management procedures, in plain words and tables."""

from collections.abc import Iterable, Iterator

import pandas as pd

from assess.evaluation.analysis import DRIVEN, label, risk_bounds
from assess.report import facts, names, tables
from assess.report.procedures import plots as procedure_plots
from assess.report.render import page
from assess.report.render.page import Blocks
from assess.report.words import DAGGER, FOOTNOTE, amount, as_given, money, number, percent
from assess.results.results import Results
from assess.study.evaluation import REFERENCE, Evaluation, Objective
from assess.study.statistics import STATISTICS

HEADINGS = {
    "risk_1": "Risk 1",
    "risk_2": "Risk 2",
    "risk_3": "Risk 3",
    "p_green": "Green",
    "mean_catch": "Catch",
}
HEADINGS |= {"aav": "Yearly change", "p_closure": "Closed", "npv": "NPV"}
ASSUMED = "How fleets answer to profit and fines is assumed, and was not estimated from data."


def _settings(results: Results) -> Evaluation:
    assert results.study.evaluation is not None
    return results.study.evaluation


def _first_tac(results: Results) -> int:
    """The year of the first TAC, counted from 0. Earlier releases took no account of decided catches."""
    return int(results.record.get("evaluation_first_tac", _settings(results).management_lag))


def _titles(results: Results) -> dict[str, str]:
    """Each procedure's name for a sentence, by its name in the tables."""
    settings = _settings(results)
    return {
        label(
            name, settings
        ): f"“{keys.title or names.spaced(name)}”{label(name, settings).removeprefix(name)}"
        for name, keys in settings.procedures.items()
    }


def _trials(results: Results, listed: str) -> str:
    trials = _settings(results).scenarios
    return names.listed(
        [
            f"“{trial.title or names.spaced(name)}”"
            for name, trial in trials.items()
            if name in listed.split(", ")
        ]
        or [listed],
        6,
    )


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


def any_driven(results: Results, scenario: str = REFERENCE, statistics: Iterable[str] = HEADINGS) -> bool:
    """Whether any of these statistics has a dagger, so that their table needs its footnote."""
    return bool(_marks(results, scenario).filter(list(statistics)).map(bool).any(axis=None))


def performance(results: Results, scenario: str = REFERENCE) -> pd.DataFrame:
    """The main statistics of one scenario as text, each with its Monte Carlo error."""
    values, errors = _figures(results, scenario), _figures(results, scenario, "mc_error")

    def cell(statistic: str, value: float, error: float) -> str:
        if STATISTICS[statistic].share:
            return f"{100 * value:.1f}% ± {100 * error:.1f}"
        scale, letter = (1e6, "m") if abs(values[statistic]).max() >= 1e6 else (1, "")
        return f"{number(value / scale)}{letter} ± {number(round(error / scale, 9), 2)}"

    marks = _marks(results, scenario)
    cells = {
        heading: [cell(name, *pair) for pair in zip(values[name], errors[name], strict=True)] + marks[name]
        for name, heading in HEADINGS.items()
        if name in values
    }
    return pd.DataFrame({"Procedure": values.index} | {name: list(column) for name, column in cells.items()})


def problems(results: Results) -> Iterator[str]:
    """Tuning that fell short, and refits that failed."""
    titles = _titles(results)
    for row in results.tables.get("tuning", pd.DataFrame()).itertuples():
        if not row.met:
            yield f"{titles[row.procedure]} could not be tuned. {row.problem}"
    for name, share in _figures(results).get("fit_failures", pd.Series()).items():
        if share > 0:
            rule = next(keys for key, keys in _settings(results).procedures.items() if key == name)
            cut = getattr(rule, "cut_on_failure", 0)
            done = f"was cut by {as_given(cut)}" if cut else "stayed as it was"
            yield (
                f"The refit of {titles[name]} failed in {percent(share)} of its decisions, and the quota "
                f"then {done}."
            )


def _objective(results: Results, statistic: str, objective: Objective) -> str:
    bound = (
        as_given(objective.bound)
        if STATISTICS[statistic].share
        else _value(results, statistic, objective.bound)
    )
    when = f" from {objective.years[0]} to {objective.years[1]}" if objective.years else ""
    side = "at least" if objective.at_most is None else "at most"
    return f"{STATISTICS[statistic].words}{when} is {side} {bound}"


def message(results: Results) -> Iterator[str]:
    """The key message: which procedures are worth considering."""
    if "procedures" not in results.tables:
        return
    settings, table, titles = _settings(results), results.tables["procedures"], _titles(results)
    real = table[table["type"] != "perfect-information"]
    chosen = real[real["shortlisted"]]
    tested = (
        f"Of the {len(real)} rules tested for setting the quota"
        if len(real) > 1
        else "As the only rule tested"
    )
    listed = names.listed([titles[name] for name in chosen["procedure"]] or [""], 4)
    if not len(real):
        return
    if not settings.objectives:
        risks = _figures(results)["risk_3"][real["procedure"]]
        least, most = percent(risks.min()), percent(risks.max())
        yield (
            "The study states no objectives for a quota rule, so none is recommended. In the worst year, the "
            f"chance of being under the limit is {least if least == most else f'from {least} to {most}'} "
            f"under the {'rule' if len(real) == 1 else 'rules'} tested."
        )
        return
    if not len(chosen):
        yield (
            f"{tested}, none meets the objectives."
            if len(real) > 1
            else "The one quota rule tested does not meet the objectives."
        )
        yield from _starts_low(results)
        return
    one = len(chosen) == 1
    beaten = f", and no other that does outdoes {'it' if one else 'them'}" * bool(
        real["meets_objectives"].sum() > len(chosen)
    )
    near = ", within simulation error" * any(_past_a_bound(results, name) for name in chosen["procedure"])
    yield f"{tested}, {listed} {'meets' if one else 'meet'} the objectives{near}{beaten}."
    robust = [titles[name] for name in chosen["procedure"][chosen["fails_in"] == ""]]
    if settings.scenarios and len(robust) < len(chosen):
        still = (
            f"Only {names.listed(robust)} {'does' if len(robust) == 1 else 'do'} so"
            if robust
            else "None of them does so"
        )
        yield (
            "It fails under some of the harsher conditions tried."
            if one
            else f"{still} under all the harsher conditions tried."
        )
    if "compliance" in results.tables:
        outcomes = results.tables["compliance"]
        outcomes = outcomes[outcomes["procedure"].isin(chosen["procedure"])]
        if not outcomes["within_bounds"][outcomes["outcome"] == "equilibrium"].any():
            remedy = (
                "more enforcement than today's is needed"
                if (outcomes["outcome"] == "least enforcement").any()
                else "the risk is too high at every level of enforcement tried"
            )
            yield f"If fleets act in their own interest, {remedy}."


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


def _starts_low(results: Results) -> Iterator[str]:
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
            yield (
                f"The chance of being under the limit is already {percent(chance)} in {first}, when the "
                "rules begin. To compare how they rebuild the stock, judge them over later years."
            )
            return


def brief(results: Results) -> Blocks:
    """The brief's chapter on the procedures."""
    if "procedures" not in results.tables:
        return
    settings, table, titles, values = (
        _settings(results),
        results.tables["procedures"],
        _titles(results),
        _figures(results),
    )
    limit = f"{as_given(settings.limit or results.study.projection.limit)} of "
    limit += (
        "its unfished size"
        if settings.limit_of == "unfished"
        else "the size that gives the largest sustainable catch"
    )
    years = results.tables["evaluation_paths"]["year"]
    first, last = settings.period or (years.min() + _first_tac(results), years.max())
    drawn = ", drawn from all the assessments that were combined" * bool(results.study.ensemble)
    text = (
        f"Each rule set the quota in {settings.replicates:,} simulated futures{drawn}, and is judged from "
        f"{facts.year_name(results, first)} to {facts.year_name(results, last)}. A real rule saw only data "
        f"as late and as imperfect as today's. The limit for the stock is {limit}."
    )
    if results.study.unreported:
        scenario = settings.unreported or results.tables["decision"]["unreported"].iloc[0]
        text += f" Unreported catch {names.scenario(scenario)}."
    if settings.objectives:
        aims = [_objective(results, name, objective) for name, objective in settings.objectives.items()]
        text += f" The objectives are that {names.listed(aims, 10)}."
    yield text
    shown = {"risk_3": "Under the limit, worst year", "p_green": "Healthy and fished sustainably"}
    shown |= {"mean_catch": "Yearly catch", "aav": "Yearly change in catch", "npv": "Present value"}
    cells = {"Rule": [names.capital(titles[name].replace("“", "").replace("”", "")) for name in values.index]}
    cells |= {
        title: list([_value(results, name, x) for x in values[name]] + _marks(results)[name])
        for name, title in shown.items()
        if name in values
    }
    if settings.objectives:
        cells["Verdict"] = [_verdict(results, row) for _, row in table.iterrows()]
    yield page.table(
        "How the rules did" + f". {FOOTNOTE}" * any_driven(results, REFERENCE, shown), pd.DataFrame(cells)
    )
    trials = [
        f"{names.capital(titles[row.procedure])} misses the objectives under "
        f"{_trials(results, row.fails_in)}."
        for row in table[table["shortlisted"] & (table["fails_in"] != "")].itertuples()
    ]
    counts = names.listed([STATISTICS[name].words for name in settings.compare], 10)
    beaten = [f"A rule is outdone if another meets the objectives and does at least as well on {counts}."]
    beaten *= "Outdone" in cells.get("Verdict", ())
    low = _starts_low(results) if not settings.objectives else ()  # or else it is a key message
    yield " ".join([*beaten, *low, *trials, *problems(results)])
    yield procedure_plots.trade_off(results)
    yield " ".join(_compliance(results))


def _verdict(results: Results, row: pd.Series) -> str:
    if row["type"] == "perfect-information":
        return "Benchmark"
    objectives = _objectives_of(results, row["procedure"])
    if not row["meets_objectives"]:
        if objectives["value"][~objectives["met"]].isna().all():
            return "An objective has no value"
        return "Misses the objectives" + ", narrowly" * bool(objectives["close"][~objectives["met"]].all())
    if row["dominated_by"]:
        return "Outdone"
    return "Worth considering" + ", though near a bound" * bool(objectives["close"].any())


def _compliance(results: Results) -> Iterator[str]:
    if "compliance" not in results.tables:
        return
    study, settings, table = results.study, _settings(results).compliance, results.tables["procedures"]
    assert settings is not None
    real = table[table["type"] != "perfect-information"]
    bounds = risk_bounds(_settings(results), study.projection)
    aims = names.listed([_objective(results, *pair) for pair in bounds.items()])
    yield (
        f"Fleets may not keep to a rule. With {as_given(settings.detection)} of illegal catch detected, "
        "suppose that each acts in its own interest. The aim is that "
        f"{aims}."
    )
    for name in (real["procedure"][real["shortlisted"]] if real["shortlisted"].any() else real["procedure"])[
        :4
    ]:
        outcomes = results.tables["compliance"]
        outcomes = outcomes[outcomes["procedure"] == name].set_index("outcome")
        free, kept = outcomes.loc["equilibrium"], outcomes.loc["compliance"]
        statistic = min(bounds, key=lambda risk: bounds[risk].margin(free[risk]))  # the one that binds
        chance = "that chance" if len(bounds) == 1 else STATISTICS[statistic].words
        text = (
            f"Under {_titles(results)[name]} {chance} is then {percent(free[statistic])}, against "
            f"{percent(kept[statistic])} if all comply"
        )
        if free["exceeding"]:
            text += f", and it pays {names.fleets(study, free['exceeding'].split(', '))} to exceed the quota"
        if "least enforcement" not in outcomes.index:
            yield f"{text}. Detecting even {as_given(settings.most_detection)} would not meet the aim."
        elif (least := outcomes.loc["least enforcement"])["detection"] > settings.detection:
            cost = (
                f", for about {money(least['yearly_cost'], study.economics.currency)} a year in all"
                * bool(least["yearly_cost"])
            )
            yield (
                f"{text}. It would take detecting {percent(least['detection'] + 0.005)} to meet the "
                f"aim{cost}."
            )
        else:
            yield f"{text}. That meets the aim, so today's enforcement is enough."
    yield ASSUMED


def report(results: Results) -> Blocks:
    """The report's section on the procedures."""
    if "procedures" not in results.tables:
        return
    settings, saved = _settings(results), results.tables
    yield " ".join(
        [
            f"Each of {settings.replicates:,} replicates is one posterior draw, and all procedures meet the "
            "same futures.",
            *results.record.get("evaluation_assumptions", []),
            "Risks 1 to 3 are the mean yearly chance of being under the limit, the chance of ever being "
            "under it, and the highest yearly chance. Each figure has its Monte Carlo error.",
            *problems(results),
        ]
    )
    for scenario in (REFERENCE, *settings.scenarios):
        caption = "The reference set" if scenario == REFERENCE else f"Robustness trial: {scenario}"
        cells = performance(results, scenario)
        yield page.table(
            caption + f". {FOOTNOTE}" * any_driven(results, scenario), cells, folded=scenario != REFERENCE
        )
    yield page.table(
        "The procedures against the objectives", tables.plainly(saved["procedures"].drop(columns="settings"))
    )
    plots = procedure_plots
    yield from (draw(results) for draw in (plots.trade_off, plots.paths, plots.replicates, plots.robustness))
    yield plots.predictions(results)
    yield ASSUMED if "compliance" in saved else None
    yield from (draw(results) for draw in (plots.payoffs, plots.enforcement))
    captions = {
        "tuning": "Tuning, and its check on fresh random numbers",
        "objectives": "Each objective in each scenario",
    }
    captions |= {
        "compliance": "With and without compliance",
        "compliance_payoffs": "Present values in those outcomes",
    }
    for stem, caption in captions.items():
        if stem in saved:
            cells = saved[stem].filter(regex="^(?!.*(?<!fresh)_mc_error$)")
            yield page.table(caption, tables.plainly(cells), folded=stem != "tuning")
