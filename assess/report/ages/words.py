"""Plain words for age-structured studies that have no stock to follow through time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.report import names
from assess.report.games.played import rows
from assess.report.words import amount, estimate, percent
from assess.results.results import Results


def paragraphs(results: Results) -> list[str]:
    """The key messages of a per-recruit or stock-recruit study. Other studies have none."""
    if "per_recruit" not in results.tables:
        return (
            []
            if results.study.family.dynamic or "stock_recruit" not in results.tables
            else _stock_recruit(results)
        )
    said = [" ".join(_per_recruit(results))]
    if "after" in results.tables["per_recruit"]:
        said[0] = f"{said[0]} That is in the long run, if as many young fish arrive as now."
    for name, other in results.alternatives.items():
        if "per_recruit" in other.tables and other.record["converged"]:
            gone = [fleet for fleet in _fishing(results) if fleet not in _fishing(other)]
            case = f"Without {names.fleets(results.study, gone)}" if gone else None
            case = case or f"In the version {names.version(results.study, name)}"
            sentences = list(_per_recruit(other, changed=True))
            said.append(f"{case}: {sentences[0][0].lower()}{' '.join(sentences)[1:]}")
    return said


def _fishing(results: Results) -> list[str]:
    table = results.tables["per_recruit"]
    catching = table.filter(["before", "after"]).max(axis=1) > 0
    return [str(name) for name in table["fleet"][catching].unique() if name != "total"]


def _per_recruit(results: Results, *, changed: bool = False) -> Iterator[str]:
    """A sentence for each fleet and their total, or only for those whose gear is `changed`, if any is."""
    study, fishing = results.study, _fishing(results)
    chosen = [name for name in fishing if study.fleets[name].change] * changed
    for fleet in chosen or [*fishing, *["total"] * (len(fishing) != 1)]:
        of_fleet = rows(results.tables, "per_recruit", fleet=fleet)
        parts = [_outcome(row, study.economics.currency) for _, row in of_fleet.iterrows()]
        who = "all fleets together" if fleet == "total" else names.fleet(study, fleet)
        yield f"For {who}, {', and '.join(parts)}."


def _outcome(row: pd.Series, currency: str) -> str:
    what = "the catch" if row["quantity"] == "yield" else "revenue"
    if "after" not in row:
        unit = currency if row["quantity"] == "revenue" else ""
        return f"{what} from each young fish is about {amount(row['before'], unit, 3)}"
    low, middle, high = (row[f"change_percent_{level}"] for level in ("q2.5", "q50", "q97.5"))
    if pd.isna(middle):
        return f"{what} {'starts from nothing' if row['after'] > 0 else 'stays at nothing'}"
    text = f"{what} {'rises' if middle >= 0 else 'falls'} by {abs(middle):.0f}%"
    if round(low) == round(high):
        return text
    return (
        f"{text} (95% range {low:+.0f}% to {high:+.0f}%; the chance of a gain is "
        f"{percent(row['chance_of_gain'])})"
    ).replace("-", "−")


def _stock_recruit(results: Results) -> list[str]:
    pairs, summary = results.tables["stock_recruit"], results.summary
    curve = results.tables["recruitment_curve"].query("quantity == 'curve'")
    unit, sentences = results.study.unit, []
    for word, ssb in (("smallest", pairs["ssb_q50"].min()), ("largest", pairs["ssb_q50"].max())):
        limits = (np.interp(ssb, curve["ssb"], curve[level]) for level in ("q50", "q2.5", "q97.5"))
        sentences.append(
            f"At the {word} spawning stock on record, {amount(ssb, unit)}, the number of young "
            f"fish to expect is {estimate(*limits)}."
        )
    factor = np.exp(1.96 * summary.loc["sigma_R", "q50"])
    return [
        " ".join(sentences),
        f"A single year can bring up to about {factor:.1f} times more or fewer than that.",
    ]
