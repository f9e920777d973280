"""Plain words for age-structured studies that have no stock to follow through time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report import names
from assess.report.games.played import rows
from assess.report.words import amount, change, estimate, paragraph
from assess.results.results import Results


def paragraphs(results: Results) -> list[Note]:
    """The findings of a per-recruit or stock-recruit study. Other studies have none."""
    if "per_recruit" not in results.tables:
        return (
            []
            if results.study.family.dynamic or "stock_recruit" not in results.tables
            else _stock_recruit(results)
        )
    sentences = [*_changes(results), *_per_recruit(results)]
    if "after" in results.tables["per_recruit"]:
        sentences.append(Note("recruits.long_run"))
    said = [paragraph(sentences)]
    for name, other in results.alternatives.items():
        if "per_recruit" in other.tables and other.record["converged"]:
            outcome = paragraph(_per_recruit(other, changed=True))
            if gone := [fleet for fleet in _fishing(results) if fleet not in _fishing(other)]:
                said.append(
                    Note("recruits.without", fleets=names.fleets(results.study, gone), outcome=outcome)
                )
            else:
                said.append(
                    Note("recruits.in_version", version=names.version(results.study, name), outcome=outcome)
                )
    return said


def _changes(results: Results) -> Iterator[Note]:
    """What each fleet would do differently."""
    for name, keys in results.study.fleets.items():
        fleet = names.fleet(results.study, name)
        if keys.change and keys.change.selectivity is not None:
            yield Note("recruits.new_gear", fleet=fleet)
        if keys.change and keys.change.F_multiplier != 1:
            effort = names.control("effort_multiple", keys.change.F_multiplier)
            yield Note("recruits.new_effort", fleet=fleet, effort=effort)


def _fishing(results: Results) -> list[str]:
    table = results.tables["per_recruit"]
    catching = table.filter(["before", "after"]).max(axis=1) > 0
    return [str(name) for name in table["fleet"][catching].unique() if name != "total"]


def _per_recruit(results: Results, *, changed: bool = False) -> Iterator[Note]:
    """Sentences for each fleet and their total, or only for those whose gear is `changed`, if any is."""
    study, fishing = results.study, _fishing(results)
    chosen = [name for name in fishing if study.fleets[name].change] * changed
    for fleet in chosen or [*fishing, *["total"] * (len(fishing) != 1)]:
        who = Note("recruits.all_fleets") if fleet == "total" else names.fleet(study, fleet)
        for _, row in rows(results.tables, "per_recruit", fleet=fleet).iterrows():
            yield from _outcome(row, who, study.economics.currency)


def _outcome(row: pd.Series, fleet: str, currency: str) -> Iterator[Note]:
    what = "catch" if row["quantity"] == "yield" else "revenue"
    if "after" not in row:
        each = amount(row["before"], currency if what == "revenue" else "", 3)
        yield Note(f"recruits.of_{what}_from_each", fleet=fleet, amount=each)
        return
    low, middle, high = (row[f"change_percent_{level}"] / 100 for level in ("q2.5", "q50", "q97.5"))
    if pd.isna(middle):
        yield Note(f"recruits.of_{what}_{'starts' if row['after'] > 0 else 'stays'}", fleet=fleet)
        return
    yield Note(f"recruits.of_{what}_{'rises' if middle >= 0 else 'falls'}", fleet=fleet, share=abs(middle))
    if (ends := [change(1 + end, 1) for end in (low, high)])[0] != ends[1]:
        yield Note("recruits.range", low=ends[0], high=ends[1], chance=row["chance_of_gain"])


def _stock_recruit(results: Results) -> list[Note]:
    spawners = results.tables["stock_recruit"]["ssb_q50"]
    curve = results.tables["recruitment_curve"].query("quantity == 'curve'")
    sentences = []
    for code, ssb in (
        ("recruits.fewest_spawners", spawners.min()),
        ("recruits.most_spawners", spawners.max()),
    ):
        limits = (np.interp(ssb, curve["ssb"], curve[level]) for level in ("q50", "q2.5", "q97.5"))
        sentences.append(Note(code, ssb=amount(ssb, results.study.unit), recruits=estimate(*limits)))
    factor = np.exp(1.96 * results.summary.loc["sigma_R", "q50"])
    return [paragraph(sentences), Note("recruits.single_year", factor=factor)]
