"""Plain words for age-structured studies that have no stock to follow through time."""

import numpy as np
import pandas as pd

from assess.report.words import amount, estimate, percent
from assess.results.results import Results


def paragraphs(results: Results) -> list[str]:
    """The brief's paragraphs for a per-recruit or stock-recruit study. Other studies have none."""
    if "per_recruit" in results.tables:
        return _per_recruit(results.tables["per_recruit"], results.study.economics.currency)
    return _stock_recruit(results) if results.study.model.type == "stock-recruit" else []


def _per_recruit(table: pd.DataFrame, currency: str) -> list[str]:
    found = []
    alone = table["fleet"].nunique() == 2  # one fleet, and the total that repeats it
    for fleet, rows in table.groupby("fleet", sort=False):
        if not (fleet == "total" and alone):
            who = "all fleets together" if fleet == "total" else f"the {fleet} fleet"
            parts = [_outcome(row, currency) for _, row in rows.iterrows()]
            found.append(f"For {who}, {', and '.join(parts)}.")
    if "after" in table:
        return [
            "This is what the change would do in the long run, if as many young fish arrive as now.",
            *found,
        ]
    return found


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
    )


def _stock_recruit(results: Results) -> list[str]:
    pairs, summary = results.tables["stock_recruit"], results.summary
    curve = results.tables["recruitment_curve"].query("quantity == 'curve'")
    unit, found = results.study.unit, []
    for word, ssb in (("smallest", pairs["ssb_q50"].min()), ("largest", pairs["ssb_q50"].max())):
        limits = (np.interp(ssb, curve["ssb"], curve[level]) for level in ("q50", "q2.5", "q97.5"))
        found.append(
            f"At the {word} spawning stock on record, {amount(ssb, unit)}, the number of young "
            f"fish to expect is {estimate(*limits)}."
        )
    factor = np.exp(1.96 * summary.loc["sigma_R", "q50"])
    return [
        " ".join(found),
        f"A single year can bring up to about {factor:.1f} times more or fewer than that.",
    ]
