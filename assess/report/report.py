"""report.html: the whole assessment, for a scientist."""

from collections.abc import Callable, Mapping

import pandas as pd

from assess.report import facts, tables
from assess.report.advice import bases, narrowing
from assess.report.ages import plots as age_plots
from assess.report.checks import plots as check_plots
from assess.report.games import plots as game_plots
from assess.report.games import words as game_words
from assess.report.inputs import plots as input_plots
from assess.report.logbooks import plots as logbook_plots
from assess.report.procedures import words as procedure_words
from assess.report.render import page
from assess.report.render.page import Blocks, section
from assess.report.stock import plots as stock_plots
from assess.report.words import as_given, number, percent
from assess.results import notices
from assess.results.format import file_names
from assess.results.results import Results


def contents(results: Results) -> dict[str, Blocks]:
    """The report's paragraphs, tables and plots under each heading, made as they are asked for."""
    parts: dict[str, Callable[[Results], Blocks]] = {
        "The stock": _stock,
        "Estimates": _estimates,
        "Checks": _checks,
        "Age structure": _ages,
        "Advice": _advice,
        "Management procedures": procedure_words.report,
        "Economics and games": _games,
        "Alternatives": _alternatives,
        "Logbooks": lambda run: logbook_plots.blocks(run.tables),
        "Inputs": _inputs,
    }
    return {heading: blocks(results) for heading, blocks in parts.items()}


def render(results: Results) -> str:
    """The whole of report.html, as text that needs no other file."""
    sections = [section(heading, blocks) for heading, blocks in contents(results).items()]
    return page.html(
        "report.html",
        title=results.study.title,
        alarm="Not converged.",
        problems=notices.problems(results),
        marks=notices.marks(results),
        notes=[*results.study.notes, *notices.sampling(results)],
        sections=[chapter for chapter in sections if chapter.blocks],
        alternatives=file_names(results.alternatives),
        record=results.record,
    )


def _listed(results: Results, captions: Mapping[str, str], suffix: str = "", most: int = 16) -> Blocks:
    for stem, caption in captions.items():
        if stem in results.tables:
            cells = results.tables[stem]
            yield page.table(caption + suffix, tables.plainly(cells), folded=len(cells) > most)


def _stock(results: Results) -> Blocks:
    if "kobe" in results.tables:
        kobe, year = results.tables["kobe"], facts.last_year(results)
        overfished, overfishing = (percent(facts.chance(kobe, key)) for key in ("overfished", "overfishing"))
        status, pressure = tables.ranged(results.summary.loc[["B_BMSY", "F_FMSY"]], tables.QUANTILES)
        yield (
            f"{f'In {year} ' if year else ''}B/BMSY is {status} and F/FMSY is {pressure}, as medians with "
            f"95% intervals. The chance that the stock is overfished is {overfished}, and of overfishing "
            f"{overfishing}."
        )
    yield from (draw(results) for draw in (stock_plots.history, stock_plots.kobe, stock_plots.catches))
    yield stock_plots.within_year(results)


def _estimates(results: Results) -> Blocks:
    if "estimates" in results.tables:
        yield page.table(f"Estimates; weights are in {results.study.unit}", tables.estimates(results))
    if fit := results.record["likelihood"]:
        yield (
            f"The likelihood fit uses no priors. With {fit['parameters']} parameters its −ln L is "
            f"{number(fit['nll'], 4)} and its AIC {number(fit['aic'])}. {fit['note']}"
        )
    elif "estimates" in results.tables:
        reason = (
            "it has too few observations or no likelihood"
            if results.study.likelihood.profile
            else "it is turned off"
        )
        yield (
            "This study has no maximum-likelihood fit: "
            f"{reason if results.record['attempts'] else 'its model is your own'}."
        )
    yield check_plots.estimates(results)
    summary = tables.plainly(results.tables["summary"])
    yield page.table(
        "The posterior, with effective sample sizes and R-hat", summary, folded="estimates" in results.tables
    )


def _ages(results: Results) -> Blocks:
    yield from age_plots.figures(results)
    yield from _listed(results, age_plots.TABLES)


def _safe_catch(results: Results, stem: str) -> page.PageTable:
    table = results.tables[stem]
    first = table.iloc[0]
    limit = f"{as_given(results.study.projection.limit)} of unfished biomass"
    level = {"BMSY": "BMSY", "target": "the target", "limit": limit}[first["risk_of"]]
    catch = ["none, even with no fishing" if pd.isna(value) else number(value) for value in table["catch"]]
    cells = {"Unreported catch": table["unreported"], "Holding in": table["holds_in"]}
    risk = as_given(first["risk"])
    caption = f"The largest constant catch with a chance of at most {risk} of being under {level}"
    return page.table(caption, pd.DataFrame(cells | {f"Catch, {results.study.unit}": catch}))


def _advice(results: Results) -> Blocks:
    if "decision" not in results.tables:
        return
    decision, economics = results.tables["decision"], results.study.economics
    yield from bases.blocks(results)
    yield from narrowing.report(results)
    text = (
        "Every policy meets the same draws and the same random future. A policy sets the managed catch; "
        "other and unreported catch come on top. Chances are for the last year, and ranges are medians with "
        "95% intervals."
    )
    if "npv_q50" in decision:
        text += (
            " NPV is a mean: the managed fleets' profit over the projection, discounted at "
            f"{as_given(economics.discount_rate)} ({economics.discounting}); m is million and bn billion. "
            "The fleets follow each policy even at a loss."
        )
    if "npv_unsolved_draws" in decision:
        text += (
            f" It leaves out {decision['npv_unsolved_draws'].max():.0f} draws that the calibration could not "
            "solve."
        )
    yield text
    yield page.table("Decision table", tables.decision(results))
    yield stock_plots.projections(results)
    yield _safe_catch(results, "safe_catch")
    caption = (
        "The ICES rule, step by step. F is multiplied once, so as to reach each F/FMSY in the median. The "
        "catch is the given percentile of all recorded catch, and B/BMSY is the median as the year starts"
    )
    yield from _listed(results, {"ices_advice": caption})
    yield stock_plots.thresholds(results)
    caption = (
        "The target: its biomass, depletion, F and catch, and today's biomass over it. The chances are that "
        "the target is under the limit, and that the stock is under the target"
    )
    yield from _listed(results, {"target": caption})
    matrices = {
        "p_green": "the green quadrant",
        "p_not_overfished": "B ≥ BMSY",
        "p_no_overfishing": "F ≤ FMSY",
    }
    for column, meaning in matrices.items():
        caption = f"Kobe II strategy matrix: the chance of {meaning}"
        yield page.table(caption, tables.kobe_matrix(results, column), folded=column != "p_green")


def _games(results: Results) -> Blocks:
    economics = results.study.economics
    yield game_words.driven_means(results)
    yield from game_plots.figures(results)
    yield from _listed(
        results,
        game_plots.TABLES,
        f" ({economics.currency}{', illustrative' * economics.illustrative})",
        most=0,
    )


def _checks(results: Results) -> Blocks:
    yield page.table(
        "Acceptance checklist", results.tables["checks"].drop(columns="code").rename(columns=str.capitalize)
    )
    yield from (draw(results) for draw in (check_plots.index_fits, check_plots.predictive))
    yield from _listed(
        results, {"index_fit": "Each index: residual error, runs test and posterior predictive p"}
    )
    yield check_plots.one_step_ahead(results)
    yield from _listed(results, {"osa_tests": "One-step-ahead residuals: the p of each test"})
    plots = (check_plots.learning, check_plots.retrospective, check_plots.hindcast, check_plots.dropped_index)
    yield from (draw(results) for draw in (*plots, check_plots.chains))


def _alternatives(results: Results) -> Blocks:
    if not results.alternatives:
        return
    yield page.table("Medians and 95% intervals", tables.alternatives(results))
    yield check_plots.alternatives(results)
    caption = (
        "Predictive accuracy by PSIS-LOO, where higher is better, and by AIC, where lower is. A difference "
        "under twice its standard error is no evidence"
    )
    yield from _listed(results, {"comparison": caption})
    if "ensemble_decision" in results.tables:
        weights = ", ".join(f"{name} {weight:g}" for name, weight in results.study.ensemble.items())
        yield from _listed(results, {"ensemble_kobe": f"Status in the ensemble, with weights {weights}"})
        if "ensemble_advice" in results.tables:
            yield page.table("The ensemble's advice", bases.table(results, "ensemble_advice"))
        yield page.table("The ensemble's decision table", tables.decision(results, "ensemble_decision"))
        yield _safe_catch(results, "ensemble_safe_catch")


def _inputs(results: Results) -> Blocks:
    yield input_plots.data(results.fit["constant_data"].to_dataset(), results.study.unit)
    if results.record["priors"]:
        yield page.table("Priors in force", tables.priors(results))
    if assumptions := results.record["assumptions"]:
        yield page.table("Assumptions made in reading the study", pd.DataFrame({"Assumption": assumptions}))
