"""Everything that a run found."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from assess.study.schema import Study


@dataclass
class Results:
    """`fit` is in ArviZ's layout, `tables` are the CSV files by name, and `record` is run.json."""

    study: Study
    fit: xr.DataTree
    tables: dict[str, pd.DataFrame]
    record: dict[str, Any]
    alternatives: dict[str, "Results"] = field(default_factory=dict)

    @property
    def summary(self) -> pd.DataFrame:
        """summary.csv, indexed by quantity."""
        return self.tables["summary"].set_index("quantity")

    @property
    def converged(self) -> bool:
        """Whether this fit and each of its alternatives converged."""
        return bool(self.record["converged"]) and all(other.converged for other in self.alternatives.values())

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        return f"<Results of {self.study.title!r}, {state}; tables: {', '.join(self.tables)}>"
