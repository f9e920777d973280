"""The report's section on an update, whose sentences and tables the terminal shows too."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report import tables
from assess.report.render import page
from assess.report.render.page import Blocks
from assess.report.update import plots, steps, words
from assess.report.words import capital, change, number, paragraph
from assess.results.results import Results

FEW = 2  # default priors that are listed one by one
NAMES = {"B_BMSY": "B/BMSY", "F_FMSY": "F/FMSY"}


def blocks(results: Results) -> Blocks:
    """What changed, the bridge and the forecast. There is nothing unless the result is an update."""
    if "bridge" not in results.tables:
        return
    about = results.record["update"]
    yield paragraph(
        [Note("bridge.earlier", title=about["title"]), *words.last_advice(results), *words.reasons(results)]
    )
    if about["unit_factor"] != 1:
        yield Note("bridge.converted", unit=about["unit"])
    if len(figures := figure_changes(results)):
        yield page.table(Note("bridge.figures_caption"), figures)
    if len(settings := setting_changes(results)):
        yield page.table(Note("bridge.settings_caption"), settings)
    if not len(results.tables["changes"]):
        yield Note("bridge.nothing_changed")
    yield plots.bridge(results)
    yield page.table(Note("bridge.caption"), bridge(results))
    yield paragraph(two_effects(results))
    if len(both := results.tables["changed_estimates"]):
        sides = {Note("bridge.was"): "old", Note("bridge.is_now"): "new"}
        cells = {
            name: tables.ranged(both, (f"{side}_{key}" for key in tables.QUANTILES))
            for name, side in sides.items()
        }
        shown = pd.DataFrame({Note("bridge.name"): both["quantity"]} | cells)
        yield page.table(tables.title("changed_estimates"), shown, folded="advice" in results.tables)
    yield plots.forecast(results)
    if (forecast := results.tables.get("forecast")) is not None:
        yield page.table(tables.title("forecast"), tables.plainly(forecast))


def figure_changes(results: Results) -> pd.DataFrame:
    """A row for each series with revised or new figures: how many, when, and by how much."""
    changes, lines = results.tables["changes"], []
    is_new_error = changes["old"].isna() & changes["series"].str.endswith(" (se)")  # it comes with its value
    changes = changes[changes["year"].notna() & ~is_new_error]
    for (kind, series), rows in changes.groupby(["kind", "series"], sort=False):
        ratios = (rows["new"].fillna(0) / rows["old"])[rows["old"] > 0]
        largest = ratios.index[(ratios - 1).abs().argmax()] if len(ratios) else None
        lines.append(
            {
                Note("bridge.change"): capital(steps.short_title(kind)),
                Note("bridge.series"): series,
                Note("bridge.figures"): f"{len(rows):,}",
                Note("bridge.years"): Note("bridge.spans", years=rows["year"].astype(int)),
                Note("bridge.typical"): _revision(ratios.median()) if len(ratios) else "–",
                Note("bridge.largest"): "–"
                if largest is None
                else Note(
                    "bridge.revision_in", change=_revision(ratios[largest]), year=rows["year"][largest]
                ),
            }
        )
    return pd.DataFrame(lines)


def _revision(ratio: float) -> str:
    return (
        change(ratio, 1)
        if abs(ratio - 1) >= 0.095
        else ("+" * bool(ratio > 1) + number(100 * (ratio - 1), 2) + "%")
    )


def setting_changes(results: Results) -> pd.DataFrame:
    """A row for each series that came or went, and for each prior and setting that differs."""
    rows = results.tables["changes"].query("year.isna()")
    if len(defaults := rows[rows["kind"] == "default prior"]) > FEW:
        counted = {
            "series": Note("bridge.default_priors", count=len(defaults)),
            "old_text": "",
            "new_text": "",
        }
        rows = pd.concat([rows.drop(defaults.index), defaults.head(1).assign(**counted)])
    return pd.DataFrame(
        {
            Note("bridge.change"): [Note(f"bridge.kind_{kind.replace(' ', '_')}") for kind in rows["kind"]],
            Note("bridge.name"): list(rows["series"]),
            Note("bridge.was"): list(rows["old_text"]),
            Note("bridge.is_now"): list(rows["new_text"]),
        }
    )


def bridge(results: Results) -> pd.DataFrame:
    """The bridge as text."""
    table = results.tables["bridge"]
    titles = NAMES | {"advice": Note("bridge.advice_in", unit=results.study.unit)}
    if table["year"].nunique() > 1:
        titles["B_BMSY_same_year"] = Note("bridge.status_in", year=table["year"][0])
    cells: dict[str, list[str]] = {
        Note("bridge.step"): [capital(steps.short_title(step)) for step in table["step"]]
    }
    if table["year"].notna().any():
        cells[Note("bridge.last_year")] = [f"{year:.0f}".replace("nan", "–") for year in table["year"]]
    for quantity, title in titles.items():
        if table[quantity].notna().any():
            real = steps.moves(table, quantity)["real"].reindex(table.index, fill_value=False)
            figures = zip(table[quantity], table[f"{quantity}_mc_error"], real, strict=True)
            cells[title] = [
                number(x) + f" ± {number(error, 1)}" * bool(error > 0) + " *" * star
                for x, error, star in figures
            ]
    if table["MSY"].notna().any():
        cells["MSY"] = list(map(number, table["MSY"]))
    cells[Note("bridge.outcome")] = [
        Note("page.not_converged")
        if not row.converged and row.outcome in ("", steps.FITTED)
        else Note(f"bridge.outcome_{row.outcome.replace(' ', '_')}")
        if row.outcome
        else ""
        for row in table.itertuples()
    ]
    return pd.DataFrame(cells)


def two_effects(results: Results) -> Iterator[Note]:
    """Each move in status, as a change in our view of last year and as the passing of time."""
    old, new = (results.tables["bridge"].iloc[end] for end in (0, -1))
    for quantity, name in NAMES.items() if new["year"] > old["year"] else ():
        then, revised, now = old[quantity], new[f"{quantity}_same_year"], new[quantity]
        if np.isfinite(then + revised + now):
            yield Note(
                "bridge.two_effects",
                name=name,
                then=then,
                now=now,
                year=old["year"],
                view=revised - then,
                passing=now - revised,
            )
