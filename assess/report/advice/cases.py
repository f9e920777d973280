"""The catch under each scenario of unreported catch, and in the ensemble."""

import pandas as pd

from assess.notes import Note
from assess.report import facts
from assess.report.advice.bases import short
from assess.report.render import page
from assess.report.render.page import PageTable
from assess.results.results import Results


def table(results: Results) -> PageTable | None:
    """A row for each case, or None if there is only one."""
    if (safe := results.tables.get("safe_catch")) is None:
        return None
    scenarios = dict(list(safe.groupby("unreported", sort=False)))
    cases = {Note("cases.main"): safe}
    if len(scenarios) > 1:
        cases = {Note(f"cases.if_{name}"): rows for name, rows in scenarios.items()}
    if "ensemble_safe_catch" in results.tables:
        members = sum(weight > 0 for weight in results.study.ensemble.values())
        cases[Note("cases.pooled", count=members)] = results.tables["ensemble_safe_catch"]
    if len(cases) == 1:
        return None
    end, lines = facts.year_name(results, facts.projected_years(results)[1]), []
    for name, rows in cases.items():
        # Older results lack the rule's catch.
        catches = {Note("bases.title_percentile"): rows["rule_catch"].iloc[0]} if "rule_catch" in rows else {}
        catches[Note("bases.title_limit")] = rows["catch"].iloc[0]
        catches[Note("cases.safe_by", year=end)] = rows["catch"].iloc[1]
        lines.append(
            {Note("games.case"): name} | {key: short(x, results.study.unit) for key, x in catches.items()}
        )
    return page.table(Note("cases.caption"), pd.DataFrame(lines), stacked=True)
