"""The page of a comparison."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report import tables
from assess.report.compared import plots
from assess.report.compared.rivals import Rival
from assess.report.render import page
from assess.report.render.page import Blocks, Contents, Document, PageTable, Panel
from assess.report.render.style import styled
from assess.report.words import number, percent, rounded
from assess.results import differences, notices


def document(rivals: Sequence[Rival], table: pd.DataFrame) -> Document:
    """The page for these results, whose rows of compared.csv are in `table`."""
    problems = [
        Note("comparing.of_result", name=rival.name, words=problem)
        for rival in rivals
        for problem in rival.results.record["convergence"]["problems"]
    ]
    with styled():
        contents: Contents = {
            Note("comparing.status"): [
                _results(rivals, table),
                plots.histories(rivals),
                plots.kobe(rivals, table),
                _status(table),
            ],
            Note("comparing.reference"): [
                _reference(table),
                _advice(table),
                plots.catches(rivals, table),
                *_estimates(rivals),
            ],
            Note("comparing.diagnostics"): _diagnostics(rivals, table),
            Note("comparing.settings"): _settings(rivals),
        }
    return Document(
        Note("comparing.kind"),
        Note("comparing.title", count=len(rivals)),
        page.alarm(problems),
        [Panel("caution", list(_cautions(rivals, table)))],
        page.chapters(contents),
        "",
    )


def _cautions(rivals: Sequence[Rival], table: pd.DataFrame) -> Iterator[Note]:
    """What makes the figures unlike each other, or unusable."""
    if converted := [f"{rival.name} ({rival.results.study.unit})" for rival in rivals if rival.factor != 1]:
        yield Note("comparing.converted", names=converted, unit=rivals[0].unit)
    if table["year"].nunique() > 1:
        yield Note("comparing.other_years")
    if table["biomass"][table["BMSY"].notna()].nunique() > 1:
        yield Note("comparing.other_biomass")
    if table["basis"][table["basis"] != ""].nunique() > 1:
        yield Note("comparing.other_bases")
    if len(
        made_up := [
            r.name for r in rivals if any(note.code == notices.SIMULATED for note in notices.marks(r.results))
        ]
    ):
        yield Note("comparing.simulated", names=made_up)
    if table["approximate"].any():
        yield Note("comparing.approximate", names=table["result"][table["approximate"]])


def _table(caption: Note, table: pd.DataFrame, columns: dict[str, Sequence[str]]) -> PageTable | None:
    """The columns that hold anything, beside the results' names."""
    filled = {name: list(cells) for name, cells in columns.items() if set(cells) - {"–", ""}}
    return (
        page.table(caption, pd.DataFrame({Note("comparing.result"): list(table["result"])} | filled))
        if filled
        else None
    )


def _years(years: pd.Series) -> list[str]:
    return [f"{year:.0f}" if np.isfinite(year) else "–" for year in years]


def _ranged(table: pd.DataFrame, name: str) -> list[str]:
    return tables.ranged(table, (name, f"{name}_q2.5", f"{name}_q97.5"))


def _results(rivals: Sequence[Rival], table: pd.DataFrame) -> PageTable | None:
    columns: dict[str, Sequence[str]] = {
        Note("comparing.study"): list(table["title"]),
        Note("comparing.model"): [
            Note("comparing.continuous", model=r.results.study.model.type)
            if r.results.study.continuous
            else r.results.study.model.type
            for r in rivals
        ],
        Note("bridge.last_year"): _years(table["year"]),
    }
    return _table(Note("comparing.results_caption"), table, columns)


def _status(table: pd.DataFrame) -> PageTable | None:
    columns: dict[str, Sequence[str]] = {
        "B/BMSY": _ranged(table, "B_BMSY"),
        "F/FMSY": _ranged(table, "F_FMSY"),
        Note("state.chance_overfished"): list(map(percent, table["p_overfished"])),
        Note("state.chance_of_overfishing"): list(map(percent, table["p_overfishing"])),
        Note("comparing.depletion"): _ranged(table, "depletion"),
    }
    return _table(Note("comparing.status_caption"), table, columns)


def _reference(table: pd.DataFrame) -> PageTable | None:
    columns: dict[str, Sequence[str]] = {name: _ranged(table, name) for name in ("MSY", "BMSY", "FMSY")}
    columns[Note("comparing.biomass")] = [
        Note(f"comparing.biomass_{row.biomass}") if row.BMSY > 0 else "" for row in table.itertuples()
    ]
    return _table(Note("comparing.reference_caption", unit=table["unit"][0]), table, columns)


def _advice(table: pd.DataFrame) -> PageTable | None:
    columns: dict[str, Sequence[str]] = {
        Note("plots.year"): _years(table["advice_year"]),
        Note("plots.catch_in", unit=table["unit"][0]): [
            number(rounded(x, up=False, digits=3)) for x in table["advice"]
        ],
        Note("bases.mc_error"): [number(error, 2) for error in table["advice_mc_error"]],
        Note("bases.basis"): [Note(f"bases.title_{basis}") if basis else "" for basis in table["basis"]],
    }
    return _table(Note("comparing.advice_caption"), table, columns)


def _estimates(rivals: Sequence[Rival]) -> Blocks:
    """Every quantity that two results share, and any yield per recruit. Some families have no more."""
    each = [
        dict(zip(r.results.summary.index, tables.ranged(r.results.summary, tables.QUANTILES), strict=True))
        for r in rivals
    ]
    counts = Counter(name for cells in each for name in cells)
    if rows := [
        [name, *(cells.get(name, "–") for cells in each)] for name, count in counts.items() if count > 1
    ]:
        columns = [Note("bridge.name"), *(rival.name for rival in rivals)]
        is_folded = any("advice" in rival.results.tables for rival in rivals)
        yield PageTable(Note("comparing.estimates_caption"), columns, rows, is_folded)
    if yields := {
        r.name: r.results.tables["per_recruit"] for r in rivals if "per_recruit" in r.results.tables
    }:
        joined = pd.concat(yields, names=["result"]).reset_index("result")
        yield page.table(tables.title("per_recruit"), tables.plainly(joined))


def _diagnostics(rivals: Sequence[Rival], table: pd.DataFrame) -> Blocks:
    verdicts = [rival.results.tables["checks"].set_index("check")["verdict"] for rival in rivals]
    checks = dict.fromkeys(check for verdict in verdicts for check in verdict.index)
    rows = [[check, *(verdict.get(check, "–") for verdict in verdicts)] for check in checks]
    names = [rival.name for rival in rivals]
    yield PageTable(tables.title("checks"), [Note("comparing.check"), *names], rows)
    scored = table.dropna(subset="elpd_loo")
    if len(scored):
        columns: dict[str, Sequence[str]] = {
            Note("comparing.loo_group"): [f"{group:.0f}" for group in scored["loo_group"]],
            "elpd": [f"{x:.1f}".replace("-", "−") for x in scored["elpd_loo"]],
            Note("comparing.loo_difference"): [
                f"{abs(row.elpd_difference):.1f} ± {row.se_difference:.1f}" for row in scored.itertuples()
            ],
            Note("comparing.high_k"): [f"{count:.0f}" for count in scored["high_pareto_k"]],
        }
        yield _table(Note("comparing.loo_caption"), scored, columns)
    if len(others := table["result"][table["elpd_loo"].isna()]):
        yield Note("comparing.no_loo", names=others)
    caveats: dict[str, list[str]] = {}
    for rival in rivals:
        for note in notices.marks(rival.results):
            caveats.setdefault(note, []).append(rival.name)
    if caveats:
        rows = [[note, ", ".join(whose)] for note, whose in caveats.items()]
        yield PageTable(
            Note("brief.cautions"),
            [Note("comparing.caution"), Note("comparing.applies_to")],
            rows,
            folded=True,
        )


def _settings(rivals: Sequence[Rival]) -> Blocks:
    each = [differences.settings(rival.results) for rival in rivals]
    for given, rival in zip(each, rivals, strict=True):
        record = rival.results.record
        given |= {f"versions.{name}": version for name, version in record["versions"].items()}
        given["data.checksums"] = sorted(checksum[:8] for checksum in record["checksums"].values())
    if keys := differences.differing(each):
        rows = [[key, *(differences.as_text(given.get(key)) or "–" for given in each)] for key in keys]
        caption = Note("comparing.settings_caption")
        yield PageTable(caption, [Note("comparing.key"), *(rival.name for rival in rivals)], rows)
    else:
        yield Note("comparing.same_settings")
