"""Everything that a run found."""

from dataclasses import dataclass, field
from html import escape
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import xarray as xr

from assess.errors import InputError
from assess.notes import Note
from assess.results import notices
from assess.results.tables import check_tables
from assess.study.schema import Study
from assess.summaries import flag_means

if TYPE_CHECKING:
    from assess.api.stock import Stock


@dataclass
class Results:
    """Everything that a run found.

    `fit` holds the posterior in ArviZ's layout, `tables` holds the CSV files by stem, and `record` is
    run.json. `alternatives` holds the results of each alternative by its name.
    """

    study: Study
    fit: xr.DataTree
    tables: dict[str, pd.DataFrame]
    record: dict[str, Any]
    alternatives: dict[str, "Results"] = field(default_factory=dict)

    @property
    def summary(self) -> pd.DataFrame:
        """The posterior summary of each quantity, as in summary.csv, indexed by the quantity's name."""
        return self.tables["summary"].set_index("quantity")

    @property
    def converged(self) -> bool:
        """Whether this fit and each of its alternatives converged."""
        return bool(self.record["converged"]) and all(other.converged for other in self.alternatives.values())

    @property
    def finished(self) -> bool:
        """Whether every step was done. A time limit may drop some, which `record["unfinished"]` names."""
        return not self.record.get("unfinished") and all(
            other.finished for other in self.alternatives.values()
        )

    def stock(self, *, ensemble: bool = False) -> "Stock":
        """The posterior's draws as a Stock, or with `ensemble` the pooled draws of the study's ensemble."""
        # Models are rebuilt a layer above this one, so the function is named, as a family's classes are.
        return resolve_name("assess.workflow.stocks:stock_of")(self, ensemble=ensemble)

    def checked(self) -> Self:
        """Return these results, or raise ValueError if a table in any of them lacks a declared column.

        Tables that rest on an approximate fit are marked as such, and so are means that a few draws drive.
        """
        self.tables = flag_means(self.tables)
        if notices.approximate(self):
            self.tables |= {s: t.assign(fit="approximate") for s, t in self.tables.items() if s != "checks"}
        check_tables(self.tables)
        for other in self.alternatives.values():
            other.checked()
        return self

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        return f"<Results of {self.study.title!r}, {state}; tables: {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        """For a notebook: the warnings first, then the estimates."""
        checks = self.tables["checks"]
        lines: list[str] = [*notices.alarms(notices.problems(self)), *notices.marks(self)]
        flagged = checks[checks["verdict"].isin(["warn", "fail"])]
        lines += [f"{row.verdict}: {row.check}. {row.finding}" for row in flagged.itertuples()]
        estimates = self.summary[["q50", "q2.5", "q97.5"]].to_html(float_format="{:,.4g}".format, max_rows=40)
        return (
            f"<h3>{escape(self.study.title)}</h3>{''.join(f'<p>{escape(line)}</p>' for line in lines)}"
            f"{estimates}<p>In <code>.tables</code>: {escape(', '.join(self.tables))}.</p>"
        )


def require_results(given: object) -> None:
    """Raise InputError unless a public call's argument is what a run gives."""
    if not isinstance(given, Results):
        raise InputError(Note("api.not_results", key="results"))
