"""Plain words for age-structured studies that have no stock to follow through time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report import names
from assess.report.games.played import rows
from assess.report.words import amount, estimate, paragraph
from assess.results.results import Results


def paragraphs(results: Results) -> list[Note]:
    """The key messages of a per-recruit or stock-recruit study. Other studies have none."""
    if "per_recruit" not in results.tables:
        return (
            []
            if results.study.family.dynamic or "stock_recruit" not in results.tables
            else _stock_recruit(results)
        )
    sentences = list(_per_recruit(results))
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


def _fishing(results: Results) -> list[str]:
    table = results.tables["per_recruit"]
    catching = table.filter(["before", "after"]).max(axis=1) > 0
    return [str(name) for name in table["fleet"][catching].unique() if name != "total"]


def _per_recruit(results: Results, *, changed: bool = False) -> Iterator[Note]:
    """A sentence for each fleet and their total, or only for those whose gear is `changed`, if any is."""
    study, fishing = results.study, _fishing(results)
    chosen = [name for name in fishing if study.fleets[name].change] * changed
    for fleet in chosen or [*fishing, *["total"] * (len(fishing) != 1)]:
        of_fleet = rows(results.tables, "per_recruit", fleet=fleet)
        first, *more = (_outcome(row, study.economics.currency) for _, row in of_fleet.iterrows())
        who = Note("recruits.all_fleets") if fleet == "total" else names.fleet(study, fleet)
        yield Note(
            "recruits.for_fleet",
            fleet=who,
            outcome=Note("names.two_choices", first=first, second=more[0]) if more else first,
        )


def _outcome(row: pd.Series, currency: str) -> Note:
    what = Note("recruits.the_catch") if row["quantity"] == "yield" else Note("names.revenue")
    if "after" not in row:
        unit = currency if row["quantity"] == "revenue" else ""
        return Note("recruits.from_each", what=what, amount=amount(row["before"], unit, 3))
    low, middle, high = (row[f"change_percent_{level}"] for level in ("q2.5", "q50", "q97.5"))
    if pd.isna(middle):
        return Note("recruits.starts" if row["after"] > 0 else "recruits.stays", what=what)
    change = Note("recruits.rises" if middle >= 0 else "recruits.falls", what=what, percent=abs(middle))
    if round(low) == round(high):
        return change
    low, high = (f"{end:+.0f}%".replace("-", "−") for end in (low, high))
    return Note("recruits.change_with_range", change=change, low=low, high=high, chance=row["chance_of_gain"])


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
