"""The report: the whole assessment, for a scientist."""

import pandas as pd

from assess.notes import Note
from assess.report import facts, headline, names, tables
from assess.report.advice import bases, narrowing
from assess.report.ages import plots as age_plots
from assess.report.checks import plots as check_plots
from assess.report.checks import words as trust_words
from assess.report.games import plots as game_plots
from assess.report.games import sharing, sharing_plots
from assess.report.games import words as game_words
from assess.report.games.played import shared
from assess.report.inputs import plots as input_plots
from assess.report.logbooks import plots as logbook_plots
from assess.report.procedures import words as procedure_words
from assess.report.render import page
from assess.report.render.page import Blocks, Contents, Document, Panel
from assess.report.stock import plots as stock_plots
from assess.report.update import section as update_section
from assess.report.words import number, one_line, paragraph
from assess.results import notices
from assess.results.results import Results

UNFOLDED = 16  # rows; a longer table is closed until the reader opens it


def contents(results: Results) -> Contents:
    """The report's paragraphs, tables and plots under each heading, made as they are asked for."""
    return {
        Note("report.stock"): _stock(results),
        Note("report.update"): update_section.blocks(results),
        Note("report.estimates"): _estimates(results),
        Note("report.checks"): _checks(results),
        Note("report.ages"): _ages(results),
        Note("report.advice"): _advice(results),
        Note("report.procedures"): procedure_words.report(results),
        Note("report.games"): _games(results),
        Note("report.alternatives"): _alternatives(results),
        Note("report.logbooks"): logbook_plots.blocks(results.tables),
        Note("report.inputs"): _inputs(results),
    }


def document(results: Results) -> Document:
    """The whole report, which is in English."""
    record = results.record
    versions = [f"{name} {version}" for name, version in record["versions"].items()]
    return Document(
        Note("report.kind"),
        results.study.title,
        page.alarm(notices.problems(results)),
        [Panel("caution", notices.marks(results)), *results.study.notes, *notices.sampling(results)],
        page.chapters(contents(results)),
        Note("report.seed", seed=record["seed"], versions=versions),
    )


def _listed(results: Results, *stems: str) -> Blocks:
    """Each of these tables that the results have, as it was saved."""
    for stem in stems:
        if (cells := results.tables.get(stem)) is not None:
            yield page.table(tables.title(stem), tables.plainly(cells), folded=len(cells) > UNFOLDED)


def _stock(results: Results) -> Blocks:
    if "kobe" in results.tables:
        kobe, year = results.tables["kobe"], facts.last_year(results)
        status, pressure = map(
            one_line, tables.ranged(results.summary.loc[["B_BMSY", "F_FMSY"]], tables.QUANTILES)
        )
        yield Note(
            "report.status",
            when=Note("report.in_year", year=year) if year else "",
            status=status,
            pressure=pressure,
            overfished=facts.chance(kobe, "overfished"),
            overfishing=facts.chance(kobe, "overfishing"),
        )
    yield from (draw(results) for draw in (stock_plots.history, stock_plots.kobe, stock_plots.catches))
    yield stock_plots.within_year(results)


def _estimates(results: Results) -> Blocks:
    if "estimates" in results.tables:
        yield page.table(Note("report.estimates_in", unit=results.study.unit), tables.estimates(results))
    if fit := results.record["likelihood"]:
        yield Note(
            "report.likelihood",
            parameters=fit["parameters"],
            nll=fit["nll"],
            aic=fit["aic"],
            note=fit["note"],
        )
    elif "estimates" in results.tables and not results.record["attempts"]:
        yield Note("report.likelihood_not_ours")
    elif "estimates" in results.tables and "profile" not in results.record.get("unfinished", []):
        yield (
            Note("report.no_likelihood")
            if results.study.likelihood.profile
            else Note("report.likelihood_off")
        )
    yield check_plots.estimates(results)
    summary = tables.plainly(results.tables["summary"])
    yield page.table(tables.title("summary"), summary, folded="estimates" in results.tables)


def _ages(results: Results) -> Blocks:
    yield from age_plots.figures(results)
    yield from _listed(results, *age_plots.TABLES)


def _safe_catch(results: Results, stem: str) -> page.PageTable:
    table = results.tables[stem]
    first = table.iloc[0]
    limit = Note("report.of_unfished", share=results.study.projection.limit)
    level = {"BMSY": "BMSY", "target": Note("report.the_target"), "limit": limit}[first["risk_of"]]
    catch = [Note("report.no_safe_catch") if pd.isna(value) else number(value) for value in table["catch"]]
    cells = {
        Note("report.unreported"): table["unreported"],
        Note("report.holding_in"): table["holds_in"],
        Note("plots.catch_with_unit", unit=results.study.unit): catch,
    }
    caption = Note("report.safe_catch", risk=first["risk"], level=level)
    return page.table(caption, pd.DataFrame(cells))


def _advice(results: Results) -> Blocks:
    if "decision" not in results.tables:
        yield headline.outlook(results)
        return
    decision, economics = results.tables["decision"], results.study.economics
    if "advice" in results.tables:
        yield paragraph([*bases.lead(results), *bases.method(results)])
        yield page.table(Note("bases.caption"), bases.table(results))
    yield from narrowing.conclusion(results)
    yield from narrowing.report(results)
    sentences = [Note("report.policies")]
    if "npv_q50" in decision:
        sentences.append(Note("report.npv", rate=economics.discount_rate, discounting=economics.discounting))
    if "npv_unsolved_draws" in decision:
        sentences.append(Note("report.npv_unsolved", draws=decision["npv_unsolved_draws"].max()))
    yield paragraph(sentences)
    yield page.table(tables.title("decision"), tables.decision(results))
    yield stock_plots.projections(results)
    yield headline.outlook(results)
    yield _safe_catch(results, "safe_catch")
    yield from _listed(results, "ices_advice")
    yield stock_plots.thresholds(results)
    yield from _listed(results, "target")
    matrices = {
        "p_green": Note("report.green_quadrant"),
        "p_not_overfished": "B ≥ BMSY",
        "p_no_overfishing": "F ≤ FMSY",
    }
    for column, state in matrices.items():
        caption = Note("report.kobe_matrix", state=state)
        yield page.table(caption, tables.kobe_matrix(results, column), folded=column != "p_green")


def _games(results: Results) -> Blocks:
    yield from game_words.blocks(results)
    for game in shared(results):
        yield Note("report.sharing_game", title=names.quoted(str(game.about["title"])))
        yield from (*sharing.account(game), sharing_plots.gains(game))
    yield game_words.driven_means(results)
    yield from game_plots.figures(results)
    for stem in game_plots.TABLES:
        if (cells := results.tables.get(stem)) is not None:
            caption = Note("report.in_currency", title=tables.title(stem), currency=tables.currency(results))
            yield page.table(caption, tables.plainly(cells), folded=len(cells) > 0)


def _checks(results: Results) -> Blocks:
    checks = results.tables["checks"].drop(columns="code").rename(columns=str.capitalize)
    yield page.table(tables.title("checks"), checks)
    yield from trust_words.limits(results)
    yield from (draw(results) for draw in (check_plots.index_fits, check_plots.predictive))
    yield from _listed(results, "index_fit")
    yield check_plots.one_step_ahead(results)
    yield from _listed(results, "osa_tests")
    plots = (check_plots.learning, check_plots.retrospective, check_plots.hindcast, check_plots.dropped_index)
    yield from (draw(results) for draw in (*plots, check_plots.chains))


def _alternatives(results: Results) -> Blocks:
    if not results.alternatives:
        return
    yield page.table(Note("report.medians"), tables.alternatives(results))
    yield check_plots.alternatives(results)
    yield from _listed(results, "comparison")
    if "ensemble_decision" in results.tables:
        if "ensemble_kobe" in results.tables:
            weights = [f"{name} {weight:g}" for name, weight in results.study.ensemble.items()]
            caption = Note("report.ensemble_status", weights=weights)
            yield page.table(caption, tables.plainly(results.tables["ensemble_kobe"]))
        if "ensemble_advice" in results.tables:
            yield page.table(tables.title("ensemble_advice"), bases.table(results, "ensemble_advice"))
        yield page.table(tables.title("ensemble_decision"), tables.decision(results, "ensemble_decision"))
        yield _safe_catch(results, "ensemble_safe_catch")


def _inputs(results: Results) -> Blocks:
    yield input_plots.data(results.fit["constant_data"].to_dataset(), results.study.unit)
    if results.record["priors"]:
        yield page.table(Note("report.priors"), tables.priors(results))
    if assumptions := results.record["assumptions"]:
        yield page.table(Note("report.assumptions"), pd.DataFrame({Note("report.assumption"): assumptions}))
