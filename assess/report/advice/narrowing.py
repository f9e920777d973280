"""What would narrow a wide answer."""

from collections.abc import Iterator

import pandas as pd

from assess.evaluation.narrowing import INDEX, MEASUREMENTS, YEARS
from assess.report.advice import words as advice_words
from assess.report.render import page
from assess.report.render.page import Block
from assess.report.words import amount, as_given, number
from assess.results.results import Results

WORTHWHILE = 0.9  # of the present span; Monte Carlo error alone could give a span above this
WIDEST = 1000  # a wider span only says that some stocks have next to nothing left
STUDIES = {
    MEASUREMENTS[name].name: f"{words}, with a standard error of {as_given(MEASUREMENTS[name].error)}"
    for name, words in {
        "biomass": "a survey of the stock's absolute size",
        "r": "knowing how fast the stock can grow",
        "initial_depletion": "knowing how far the stock was fished down when records began",
    }.items()
} | {INDEX: f"{YEARS} more years of the present measures of abundance"}


def brief(results: Results) -> Iterator[str]:
    """The one study that would most narrow the catch, with the key that takes its result."""
    if (table := results.tables.get("narrowing")) is None:
        return
    now, best, unit = table.iloc[0], table[table["best"]].iloc[0], results.study.unit
    wide = f"The 95% range of the catch at the sustainable fishing rate spans a factor of {_span(now)}."
    if not best["catch_span"] < WORTHWHILE * now["catch_span"]:
        yield f"{wide} None of the further studies that were considered would narrow it much."
        return
    sentences = [
        f"{wide} What would narrow it most is {STUDIES[best['evidence']]}.",
        f"A typical finding would bring the factor to {_span(best)}, and another could do much more or less.",
    ]
    if best["B_BMSY_span"] < WORTHWHILE * now["B_BMSY_span"]:
        sentences.append(
            "The factor for the stock's size against the size that yields most would fall from "
            f"{_span(now, 'B_BMSY_span')} to {_span(best, 'B_BMSY_span')}."
        )
    if best["advice_q95"] > 0:
        low, high = (amount(best[key], unit) for key in ("advice_q5", "advice_q95"))
        advised = advice_words.at_most(now["advice_q50"], unit)
        sentences.append(
            f"With that knowledge, the harvest rule's catch of {advised} would have a 90% chance of being "
            f"between {low} and {high}."
        )
    if best["evidence"] == INDEX:
        sentences.append(f"That is hindsight: those data would serve a later advice, under {best['keys']}.")
    else:
        sentences.append(f"The study file takes the finding as {best['keys']}.")
    yield " ".join(sentences)


def _span(row: pd.Series, column: str = "catch_span") -> str:
    return number(row[column], 2) if row[column] < WIDEST else f"over {WIDEST:,}"


def report(results: Results) -> Iterator[Block]:
    """The table of every further study that was considered."""
    if (table := results.tables.get("narrowing")) is None:
        return
    cells = {
        "With": [STUDIES.get(name, "the present data") for name in table["evidence"]],
        "Span of B/BMSY": [number(span, 2) for span in table["B_BMSY_span"]],
        "Span of the catch at FMSY": [number(span, 2) for span in table["catch_span"]],
        f"Percentile advice, {results.study.unit}": [
            number(row.advice_q50)
            + f" ({number(row.advice_q5)} to {number(row.advice_q95)})" * bool(row.keys)
            for row in table.itertuples()
        ],
        "Keys": table["keys"],
    }
    caption = (
        "What would narrow it. A span is the upper end of the 95% interval over the lower, for a typical "
        "finding. The advice has its median and its 90% range over what might be found"
    )
    yield page.table(caption, pd.DataFrame(cells))
