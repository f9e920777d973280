"""What would narrow a wide answer."""

from collections.abc import Iterator

import pandas as pd

from assess.evaluation.narrowing import INDEX, MEASUREMENTS, YEARS
from assess.notes import Note
from assess.report.render import page
from assess.report.render.page import Block
from assess.report.words import amount, at_most, number, paragraph, with_range
from assess.results.results import Results

WORTHWHILE = 0.9  # of the present span; Monte Carlo error alone could give a span above this
WIDEST = 1000  # a wider span only says that some stocks have next to nothing left
STUDIES = {
    "biomass": "narrowing.biomass",
    "r": "narrowing.growth",
    "initial_depletion": "narrowing.initial_depletion",
}


def _study(evidence: str) -> Note:
    """What one row of narrowing.csv would add to the data."""
    for quantity, code in STUDIES.items():
        if MEASUREMENTS[quantity].name == evidence:
            return Note(code, error=MEASUREMENTS[quantity].error)
    return Note("narrowing.more_years", years=YEARS) if evidence == INDEX else Note("narrowing.present_data")


def conclusion(results: Results) -> Iterator[Note]:
    """The one study that would most narrow the catch, with the key that takes its result."""
    if (table := results.tables.get("narrowing")) is not None:
        yield paragraph(_sentences(table.iloc[0], table[table["best"]].iloc[0], results.study.unit))


def _sentences(now: pd.Series, best: pd.Series, unit: str) -> Iterator[Note]:
    yield Note("narrowing.wide", span=_span(now))
    if not best["catch_span"] < WORTHWHILE * now["catch_span"]:
        yield Note("narrowing.nothing_helps")
        return
    yield Note("narrowing.best", study=_study(best["evidence"]), span=_span(best))
    if best["B_BMSY_span"] < WORTHWHILE * now["B_BMSY_span"]:
        yield Note("narrowing.status", now=_span(now, "B_BMSY_span"), then=_span(best, "B_BMSY_span"))
    if best["advice_q95"] > 0:
        low, high = (amount(best[key], unit) for key in ("advice_q5", "advice_q95"))
        yield Note("narrowing.advice", catch=at_most(now["advice_q50"], unit), low=low, high=high)
    code = "narrowing.hindsight" if best["evidence"] == INDEX else "narrowing.keys"
    yield Note(code, keys=best["keys"])


def _span(row: pd.Series, column: str = "catch_span") -> str:
    return number(row[column], 2) if row[column] < WIDEST else Note("narrowing.over", span=WIDEST)


def report(results: Results) -> Iterator[Block]:
    """The table of every further study that was considered."""
    if (table := results.tables.get("narrowing")) is None:
        return
    cells = {
        Note("narrowing.with"): list(map(_study, table["evidence"])),
        Note("narrowing.status_span"): [number(span, 2) for span in table["B_BMSY_span"]],
        Note("narrowing.catch_span"): [number(span, 2) for span in table["catch_span"]],
        Note("narrowing.percentile_advice", unit=results.study.unit): [
            with_range(*map(number, (row.advice_q50, row.advice_q5, row.advice_q95)))
            if row.keys
            else number(row.advice_q50)
            for row in table.itertuples()
        ],
        Note("narrowing.keys_heading"): table["keys"],
    }
    yield page.table(Note("narrowing.caption"), pd.DataFrame(cells))
