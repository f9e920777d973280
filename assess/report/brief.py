"""The brief: the assessment for someone who has never heard of a posterior."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from assess.diagnostics.learning import LITTLE_LEARNT
from assess.inference.draws import flat
from assess.notes import spans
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
from assess.report.words import amount, as_given, estimate, likelihood, share
from assess.results.results import Results
from assess.summaries import LEVELS

MESSAGES, OPTIONS = "Key messages", "The options"
MOST_MESSAGES = 5


def contents(results: Results) -> dict[str, Iterable[Block | Plot | None]]:
    """The brief's paragraphs, tables and plots under each heading."""
    return {
        MESSAGES: [Points(messages(results)), headline.picture(results)],
        "The advice": bases.blocks(results),
        "The state of the stock": _state(results),
        "What the fish's biology shows": age_words.paragraphs(results)[MOST_MESSAGES - 1 :],
        "Unreported catch": _unreported(results),
        OPTIONS: advice_words.blocks(results),
        "Rules for setting the quota": procedure_words.brief(results),
        "What cooperation is worth": game_words.blocks(results),
        "Sharing the catch": []
        if share_words.is_trade_off(results)
        else [" ".join(share_words.sentences(results))],
        "What the data cannot tell us": trust_words.limits(results),
        "What would narrow the answer": narrowing.brief(results),
    }


def sections(results: Results) -> list[Chapter]:
    """The brief's chapters that have anything to say, with their plots drawn."""
    parts = contents(results)
    return [chapter for heading, blocks in parts.items() if (chapter := section(heading, blocks)).blocks]


def messages(results: Results) -> list[tuple[str, str]]:
    """At most five key messages, each with its heading. The last is always on how far to trust them."""
    headed: list[tuple[str, Iterable[str]]] = [
        ("The catch", bases.message(results)),
        ("The stock", _status(results)),
        ("A rule for the quota", procedure_words.message(results)),
        *(("" if at else "What it shows", [text]) for at, text in enumerate(age_words.paragraphs(results))),
    ]
    trade_off = share_words.is_trade_off(results)
    for game in played(results)[:1]:
        biomass = results.summary["q50"].get("B_next", np.nan)
        change = [] if trade_off else list(game_words.from_today(game, biomass))
        headed.append(("Cooperation", game_words.worth(game)))
        if trade_off:
            headed.append(("Sharing the catch", share_words.sentences(results)))
        else:
            headed.append(
                ("The way there", change)
                if change
                else ("A deal" if len(game.players) > 1 else "The best choice", deals.verdict(game))
            )
    said = [(heading, text) for heading, sentences in headed if (text := " ".join(sentences))]
    return [*said[: MOST_MESSAGES - 1], ("How far to trust this", " ".join(trust_words.verdict(results)))]


def _about(row: pd.Series, unit: str) -> str:
    return estimate(row["q50"], row["q2.5"], row["q97.5"], unit)


def _noun(results: Results) -> str:
    return "stock" if facts.biomass(results)[0] == "Biomass" else "spawning stock"


def _target(results: Results) -> str:
    target = results.study.projection.target
    words = {"BMSY": "the size that gives the largest sustainable catch", "MEY": "the size that earns most"}
    return f"{as_given(target)} of its unfished size" if isinstance(target, float) else words[target]


def _status(results: Results) -> Iterator[str]:
    summary, tables, year = results.summary, results.tables, facts.last_year(results)
    if "depletion" in summary.index:
        when = f"At the start of {year + 1} the {{}} was" if year else "The {} is taken to be"
        yield f"{when.format(_noun(results))} at {share(summary.loc['depletion'])} of its unfished size."
    if "target" in tables:
        row = tables["target"].set_index("quantity").loc["B_target"]
        if np.isclose(row["q2.5"], row["q97.5"]):
            yield f"That is {row['q50']:.0%} of its target, which is {_target(results)}."
        else:
            low = likelihood(row["chance_under"])
            yield f"It is {low} that this is below its target, {_target(results)}."
    if "kobe" in tables:
        heavy = likelihood(facts.chance(tables["kobe"], "overfishing"))
        yield f"It is {heavy} that fishing{f' in {year}' if year else ''} was above the sustainable rate."


def _state(results: Results) -> Blocks:
    summary, unit, year = results.summary, results.study.unit, facts.last_year(results)
    sentences = []
    if facts.has_history(results):
        last = facts.biomass(results)[1].iloc[-1]
        sentences.append(f"At the start of {last['year']} the {_noun(results)} was {_about(last, unit)}.")
    if "kobe" in results.tables:
        low = likelihood(facts.chance(results.tables["kobe"], "overfished"))
        when = f"in {year} " if year else ""
        sentences.append(
            f"It is {low} that {when}it was below the size that gives the largest sustainable catch."
        )
    if "MSY" in summary.index:
        sentences.append(
            "The largest sustainable catch, for all who fish it together, is "
            f"{_about(summary.loc['MSY'], unit)} a year."
        )
    if results.study.projection.target != "BMSY" and "target" in results.tables:
        target = results.tables["target"].set_index("quantity")
        sentences.append(
            f"At its target it would be {_about(target.loc['B'], unit)}, and would yield "
            f"{_about(target.loc['catch'], unit)} a year."
        )
    if len(recorded := facts.recorded_catch(results)):
        last = recorded.iloc[-1]
        others = ", with the catch that managers do not set" * bool(last["other"])
        sentences.append(f"The recorded catch in {last.name} was {amount(last.sum(), unit, 3)}{others}.")
    yield " ".join(sentences)


def _unreported(results: Results) -> Blocks:
    hidden, unit, recorded = (
        facts.path(results, "unreported"),
        results.study.unit,
        facts.recorded_catch(results),
    )
    if hidden.empty or not hidden["q97.5"].any():
        return
    last, peak = hidden.iloc[-1], hidden.loc[hidden["q50"].idxmax()]
    assumed = ", a figure that was assumed and not estimated" * bool(np.isclose(last["q2.5"], last["q97.5"]))
    text = f"Unreported catch in {last['year']} was {_about(last, unit)}{assumed}."
    if peak["q50"] > 1.05 * last["q50"]:
        years = spans(hidden["year"][hidden["q50"] >= 0.99 * peak["q50"]])
        text += f" At its height, in {years}, it was {_about(peak, unit)} a year."
    if len(recorded):
        total = np.nansum(flat(results.fit["posterior"]["unreported_t"]), axis=1)
        shares = np.quantile(total / (total + recorded.to_numpy().sum()), list(LEVELS.values()))
        text += (
            f" Since {hidden['year'].min()} it has made up {share(pd.Series(shares, list(LEVELS)))} of all "
            "that was taken."
        )
    if "estimates" in results.tables:
        table = results.tables["estimates"]
        given = table["quantity"].isin(results.record["priors"])
        narrowed = table["contraction"][given & table["quantity"].str.match(r"unreported|multiple")]
        if len(narrowed) and (narrowed < LITTLE_LEARNT).all():
            text += " These figures are assumptions and not findings: the data did little to narrow them."
        elif len(narrowed):
            text += " These figures combine starting assumptions with the data."
    yield text
    yield stock_plots.catches(results, height=1.6)
