"""Any results side by side, as a table and a page."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.inference import comparison
from assess.notes import Note
from assess.report import facts
from assess.report.compared.rivals import Rival
from assess.results import differences, notices
from assess.results.folder import located
from assess.results.format import table_bytes
from assess.results.guard import Guard
from assess.results.handover import hand_over
from assess.results.results import Results
from assess.results.standing import in_other_unit, standing_of
from assess.workflow.saved import as_saved

Given = Results | str | Path
MOST = 16  # results, which is as many as colours and dashes can tell apart
WEIGHTS = ("MSY", "BMSY")
LOO = ["elpd_loo", "se", "elpd_difference", "se_difference", "high_pareto_k"]


def compare(results: Iterable[Given] | Mapping[str, Given], out: str | Path | None = None) -> pd.DataFrame:
    """A row for each of these results or folders, of any family or release, with its status and advice.

    A dict gives their names. Weights are converted to the unit of the first. With `out`, the table is written
    there as compared.csv, beside the page compared.html.
    """
    rivals = _rivals(results)
    table = pd.DataFrame(map(_row, rivals)).join(_loo(rivals), on="result")
    if out is not None:
        from assess.report.compared import page
        from assess.report.render.web import as_html

        files = {"compared.csv": table_bytes(table), "compared.html": as_html(page.document(rivals, table))}
        hand_over(files, located(out) / "compared.json", Guard.of(*(rival.results.study for rival in rivals)))
    return table


def _rivals(given: Iterable[Given] | Mapping[str, Given]) -> list[Rival]:
    is_one = isinstance(given, str | PathLike | Results) or not isinstance(given, Iterable)
    each: list[Any] = [given] if is_one else list(given.values() if isinstance(given, Mapping) else given)
    if not 2 <= len(each) <= MOST:
        raise InputError(Note("comparing.count", key="results", most=MOST, count=len(each)))
    opened = list(map(as_saved, each))
    names = list(map(str, given)) if isinstance(given, Mapping) else _names(each)
    rivals = [
        Rival(
            name,
            results,
            opened[0].study.unit,
            differences.conversion(results.study, opened[0].study, (name, names[0])),
        )
        for name, results in zip(names, opened, strict=True)
    ]
    for first, second in combinations(rivals, 2):
        _require_true_units(first, second)
    return rivals


def _names(each: list[Given]) -> list[str]:
    """Each result's title, or as much of the end of its folder's path as tells them apart."""
    paths = [(one.study.title,) if isinstance(one, Results) else located(one).parts for one in each]
    depths = range(1, max(map(len, paths)) + 1)
    names = []
    for path in paths:
        depth = next(
            (n for n in depths if all(other[-n:] != path[-n:] for other in paths if other != path)), 1
        )
        names.append("/".join(path[-depth:]))
    return [name if names.count(name) == 1 else f"{name} ({place})" for place, name in enumerate(names, 1)]


def _catches(rival: Rival) -> pd.Series:
    return rival.factor * facts.recorded_catch(rival.results).sum(axis=1)


def _require_true_units(first: Rival, second: Rival) -> None:
    """The same catches, year after year, at the ratio of two units show that a study has the wrong label."""
    ratios = (_catches(second) / _catches(first)).replace([0, np.inf], np.nan).dropna()
    for ratio in differences.SLIPS:
        if len(ratios) >= 3 and np.isclose(ratios.astype(float), ratio, rtol=0.02, atol=0).mean() > 0.6:
            raise InputError(
                Note(
                    "comparing.wrong_label",
                    key="data.unit",
                    first=first.name,
                    second=second.name,
                    unit=first.results.study.unit,
                    other=second.results.study.unit,
                    ratio=ratio,
                )
            )


def _row(rival: Rival) -> dict[str, Any]:
    results, unit = rival.results, rival.unit
    study, standing = results.study, in_other_unit(standing_of(results), rival.factor)
    row = {
        "result": rival.name,
        "title": study.title,
        "model": study.model.type,
        "year": standing["year"],
        "unit": unit,
    }
    bands = results.summary[["q50", "q2.5", "q97.5"]].reindex(
        ["B_BMSY", "F_FMSY", "depletion", *WEIGHTS, "FMSY"]
    )
    for name, band in bands.iterrows():
        middle, low, high = band * (rival.factor if name in WEIGHTS else 1)
        row |= {name: middle, f"{name}_q2.5": low, f"{name}_q97.5": high}
    kobe = results.tables.get("kobe")
    row |= {
        f"p_{state}": np.nan if kobe is None else facts.chance(kobe, state)
        for state in ("overfished", "overfishing")
    }
    row |= {key: standing[key] for key in ("advice", "advice_mc_error", "advice_year", "basis", "converged")}
    return row | {
        "biomass": "spawning" if study.family.ages else "total",
        "approximate": notices.approximate(results),
    }


def _same_data(first: Results, second: Results) -> bool:
    """The catches count too, since a fit is conditional on them."""
    one, other = (facts.recorded_catch(results).sum(axis=1).astype(float) for results in (first, second))
    same_catches = one.index.equals(other.index) and np.allclose(one, other, rtol=1e-6, atol=0)
    return same_catches and comparison.same_observations(first.fit, second.fit)


def _loo(rivals: list[Rival]) -> pd.DataFrame:
    """LOO within each group of two or more converged fits that have the same data."""
    groups: list[list[Rival]] = []
    for rival in (
        rival
        for rival in rivals
        if rival.results.record["converged"] and not rival.results.study.sampler.approximate
    ):
        alike = next((group for group in groups if _same_data(group[0].results, rival.results)), None)
        if alike is None:
            groups.append(alike := [])
        alike.append(rival)
    tables = [
        comparison.compare({rival.name: rival.results.fit for rival in group}, {})
        for group in groups
        if len(group) > 1
    ]
    rows = [
        row | {"loo_group": number}
        for number, table in enumerate((table for table in tables if table is not None and len(table) > 1), 1)
        for row in table.to_dict("records")
    ]
    return (
        pd.DataFrame(rows, columns=["alternative", "loo_group", *LOO]).set_index("alternative").astype(float)
    )
