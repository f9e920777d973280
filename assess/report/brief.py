"""The brief: an advice sheet for someone who has never heard of a posterior."""

from collections.abc import Iterator

import numpy as np

from assess.notes import Note
from assess.notes.language import speaking, translated
from assess.report import facts, headline
from assess.report.advice import bases, cases, options
from assess.report.ages import words as age_words
from assess.report.checks import words as trust_words
from assess.report.games import deals, free_riders, payoffs, sharing
from assess.report.games import shares as share_words
from assess.report.games import words as game_words
from assess.report.games.played import Played, played, shared
from assess.report.procedures import words as procedure_words
from assess.report.render import page
from assess.report.render.page import Blocks, Contents, Document, Panel, Points
from assess.report.stock import summary
from assess.report.stock import words as stock_words
from assess.report.update import words as update_words
from assess.report.words import VOCABULARY, paragraph
from assess.results.language import language_of, with_units_translated
from assess.results.results import Results


def contents(results: Results) -> Contents:
    """The brief's paragraphs, tables and plots under each heading, in the language that is being spoken."""
    results = with_units_translated(results)
    return {
        Note("brief.advice"): _advice(results),
        Note("brief.state"): _state(results),
        Note("brief.biology"): _biology(results),
        Note("brief.options"): options.blocks(results),
        Note("brief.games"): _cooperation(results),
        Note("brief.basis"): _basis(results),
        Note("brief.cautions"): [
            Points(trust_words.cautions(results)),
            paragraph([*trust_words.verdict(results), *trust_words.other_versions(results)]),
        ],
    }


def document(results: Results) -> Document:
    """The whole brief, in the result's language."""
    with speaking(language_of(results)):
        return Document(
            Note("brief.kind"),
            translated(results.study.title)
            if "title" in results.study.model_fields_set
            else Note("brief.untitled"),
            Panel("problem", trust_words.problems(results)),
            [Panel("caution", trust_words.first_cautions(results))],
            page.chapters(contents(results), ["brief.options"] * facts.has_history(results)),
            _footer(results),
        )


def _footer(results: Results) -> Note:
    starts = [start for start, _ in VOCABULARY]
    bands = [
        Note("brief.band", word=Note(code), start=start, end=end - 1)
        for (start, code), end in zip(VOCABULARY[1:-1], starts[2:], strict=True)
    ]
    least, most = (Note(VOCABULARY[end][1]) for end in (0, -1))
    return Note(
        "brief.footer", least=least, bands=bands, most=most, version=results.record["versions"]["assess"]
    )


def _advice(results: Results) -> Blocks:
    if lead := list(bases.lead(results)):
        yield Panel("lead", [lead[0], *filter(None, [paragraph(update_words.last_advice(results))])])
        yield paragraph(lead[1:])


def _state(results: Results) -> Blocks:
    yield paragraph(stock_words.state(results))
    if facts.has_history(results):
        yield from (summary.four_panels(results), summary.status_table(results))
    elif "per_recruit" not in results.tables:
        yield headline.picture(results)


def _biology(results: Results) -> Blocks:
    yield from age_words.paragraphs(results)
    if "per_recruit" in results.tables:
        yield headline.picture(results)


def _cooperation(results: Results) -> Blocks:
    """The study's first sharing game, its first game with free riders, and its first game of cooperation."""
    games, quotas = played(results), shared(results)
    for game in quotas[:1]:
        yield from sharing.account(game)
    if len(quotas) > 1:
        yield Note("brief.other_quotas")
    opening = [Note("brief.separate_game")] * bool(games and quotas)
    riding = [game for game in games if free_riders.is_at_issue(game) or game.game.newcomer]
    for game in (riding or games)[:1]:
        yield paragraph([*opening, *free_riders.conclusion(game)])
        yield paragraph(free_riders.details(game))
    for game in games[:1]:
        yield paragraph([*game_words.worth(game), *game_words.doubts(game)])
        yield payoffs.distributions(game)
    yield paragraph(_what_follows(results, games))


def _what_follows(results: Results, games: list[Played]) -> Iterator[Note]:
    for game in games[:1]:
        yield from game_words.from_today(game, results.summary["q50"].get("B_next", np.nan))
        yield from deals.verdict(game)
    yield from share_words.sentences(results)
    if len(games) > 1:
        yield Note("brief.other_games", count=len(games))


def _basis(results: Results) -> Blocks:
    yield paragraph(bases.method(results))
    yield paragraph(bases.others(results))
    yield cases.table(results)
    yield paragraph(update_words.reasons(results))
    yield paragraph(stock_words.unreported(results))
    yield paragraph(procedure_words.message(results))
