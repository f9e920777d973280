"""The brief: the assessment for someone who has never heard of a posterior."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from assess.diagnostics.learning import LITTLE_LEARNT
from assess.inference.draws import flat
from assess.notes import Note
from assess.report import facts, headline
from assess.report.advice import bases, narrowing
from assess.report.advice import words as advice_words
from assess.report.ages import words as age_words
from assess.report.checks import words as trust_words
from assess.report.games import deals
from assess.report.games import shares as share_words
from assess.report.games import words as game_words
from assess.report.games.played import played
from assess.report.procedures import words as procedure_words
from assess.report.render.page import Block, Blocks, Chapter, Points, section
from assess.report.render.style import Plot
from assess.report.stock import plots as stock_plots
from assess.report.words import amount, estimate, likelihood, paragraph, share
from assess.results.results import Results
from assess.summaries import LEVELS

MOST_MESSAGES = 5


def contents(results: Results) -> dict[Note, Iterable[Block | Plot | None]]:
    """The brief's paragraphs, tables and plots under each heading."""
    return {
        Note("brief.messages"): [Points(messages(results)), headline.picture(results)],
        Note("brief.advice"): bases.blocks(results),
        Note("brief.state"): [paragraph(_state(results))],
        Note("brief.biology"): age_words.paragraphs(results)[MOST_MESSAGES - 1 :],
        Note("brief.unreported"): _unreported(results),
        Note("brief.options"): advice_words.blocks(results),
        Note("brief.rules"): procedure_words.brief(results),
        Note("brief.games"): game_words.blocks(results),
        Note("brief.sharing"): []
        if share_words.is_trade_off(results)
        else [paragraph(share_words.sentences(results))],
        Note("brief.limits"): trust_words.limits(results),
        Note("brief.narrowing"): narrowing.brief(results),
    }


def sections(results: Results) -> list[Chapter]:
    """The brief's chapters that have anything to say, with their plots drawn."""
    parts = contents(results)
    return [chapter for heading, blocks in parts.items() if (chapter := section(heading, blocks)).blocks]


def messages(results: Results) -> list[tuple[str, str]]:
    """At most five key messages, each with its heading. The last is always on how far to trust them."""
    headed: list[tuple[str, Iterable[str]]] = [
        (Note("brief.on_catch"), bases.message(results)),
        (Note("brief.on_stock"), _status(results)),
        (Note("brief.on_rule"), procedure_words.message(results)),
        *(
            ("" if at else Note("brief.on_biology"), [text])
            for at, text in enumerate(age_words.paragraphs(results))
        ),
    ]
    for game in played(results)[:1]:
        headed.append((Note("games.cooperation"), game_words.worth(game)))
        if share_words.is_trade_off(results):
            headed.append((Note("brief.sharing"), share_words.sentences(results)))
        elif change := list(game_words.from_today(game, results.summary["q50"].get("B_next", np.nan))):
            headed.append((Note("brief.on_way_there"), change))
        else:
            heading = Note("brief.on_deal") if len(game.players) > 1 else Note("brief.on_best_choice")
            headed.append((heading, deals.verdict(game)))
    said = [(heading, text) for heading, sentences in headed if (text := paragraph(sentences))]
    return [*said[: MOST_MESSAGES - 1], (Note("brief.on_trust"), paragraph(trust_words.verdict(results)))]


def _about(row: pd.Series, unit: str) -> Note:
    return estimate(row["q50"], row["q2.5"], row["q97.5"], unit)


def _target(results: Results) -> Note:
    target = results.study.projection.target
    if isinstance(target, float):
        return Note("names.of_unfished", share=target)
    return Note("names.size_of_MEY") if target == "MEY" else Note("names.size_of_MSY")


def _in(year: int | None) -> str:
    return Note("brief.in_year", year=year) if year else ""


def _status(results: Results) -> Iterator[Note]:
    summary, tables, year = results.summary, results.tables, facts.last_year(results)
    if "depletion" in summary.index:
        stock, left = facts.stock_noun(results), share(summary.loc["depletion"])
        if year:
            yield Note("brief.depletion", year=year + 1, stock=stock, share=left)
        else:
            yield Note("brief.assumed_depletion", stock=stock, share=left)
    if "target" in tables:
        row = tables["target"].set_index("quantity").loc["B_target"]
        if np.isclose(row["q2.5"], row["q97.5"]):
            yield Note("brief.share_of_target", share=row["q50"], target=_target(results))
        else:
            yield Note("brief.below_target", likely=likelihood(row["chance_under"]), target=_target(results))
    if "kobe" in tables:
        heavy = likelihood(facts.chance(tables["kobe"], "overfishing"))
        yield Note("brief.overfishing", likely=heavy, when=_in(year))


def _state(results: Results) -> Iterator[Note]:
    summary, unit = results.summary, results.study.unit
    if facts.has_history(results):
        last = facts.biomass(results).iloc[-1]
        yield Note(
            "brief.biomass", year=last["year"], stock=facts.stock_noun(results), size=_about(last, unit)
        )
    if "kobe" in results.tables:
        low = likelihood(facts.chance(results.tables["kobe"], "overfished"))
        yield Note("brief.overfished", likely=low, when=_in(facts.last_year(results)))
    if "MSY" in summary.index:
        yield Note("brief.MSY", catch=_about(summary.loc["MSY"], unit))
    if results.study.projection.target != "BMSY" and "target" in results.tables:
        target = results.tables["target"].set_index("quantity")
        yield Note(
            "brief.at_target", size=_about(target.loc["B"], unit), catch=_about(target.loc["catch"], unit)
        )
    if len(recorded := facts.recorded_catch(results)):
        last = recorded.iloc[-1]
        code = "brief.recorded_with_other" if last["other"] else "brief.recorded"
        yield Note(code, year=last.name, catch=amount(last.sum(), unit, 3))


def _unreported(results: Results) -> Blocks:
    hidden = facts.path(results, "unreported")
    if hidden["q97.5"].any():
        yield paragraph(_unreported_sentences(results, hidden))
        yield stock_plots.catches(results, height=1.6)


def _unreported_sentences(results: Results, hidden: pd.DataFrame) -> Iterator[Note]:
    unit, last, peak = results.study.unit, hidden.iloc[-1], hidden.loc[hidden["q50"].idxmax()]
    assumed = np.isclose(last["q2.5"], last["q97.5"])
    code = "brief.unreported_assumed" if assumed else "brief.unreported_last"
    yield Note(code, year=last["year"], catch=_about(last, unit))
    if peak["q50"] > 1.05 * last["q50"]:
        years = hidden["year"][hidden["q50"] >= 0.99 * peak["q50"]]
        yield Note("brief.unreported_peak", years=years, catch=_about(peak, unit))
    if len(recorded := facts.recorded_catch(results)):
        total = np.nansum(flat(results.fit["posterior"]["unreported_t"]), axis=1)
        shares = np.quantile(total / (total + recorded.to_numpy().sum()), list(LEVELS.values()))
        yield Note(
            "brief.unreported_share", year=hidden["year"].min(), share=share(pd.Series(shares, list(LEVELS)))
        )
    if "estimates" in results.tables:
        table = results.tables["estimates"]
        given = table["quantity"].isin(results.record["priors"])
        narrowed = table["contraction"][given & table["quantity"].str.match(r"unreported|multiple")]
        if len(narrowed) and (narrowed < LITTLE_LEARNT).all():
            yield Note("brief.unreported_not_learnt")
        elif len(narrowed):
            yield Note("brief.unreported_learnt")
