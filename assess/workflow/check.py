"""What a study would fit, without sampling."""

from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from assess.inference.model import StockModel
from assess.study.load import StudyLike
from assess.study.schema import MAIN
from assess.workflow.analyse import assumptions
from assess.workflow.prepare import prepare


@dataclass
class Checked:
    """The data as read, the priors in force, and every assumption made."""

    title: str
    data: dict[str, pd.DataFrame]
    priors: pd.DataFrame
    assumptions: list[str]
    alternatives: dict[str, "Checked"] = field(default_factory=dict)

    def __str__(self) -> str:
        parts = [self.title]
        for name, table in self.data.items():
            parts.append(f"{name}, as read:\n" + table.to_string(na_rep="", float_format="{:.10g}".format))
        return "\n\n".join(parts + self._choices())

    __repr__ = __str__

    def _choices(self, shown: "Checked | None" = None) -> list[str]:
        def priors(checked: Checked) -> list[str]:
            return [f"{r.quantity}: {r.prior}{' (default)' * r.default}" for r in checked.priors.itertuples()]

        old = [*priors(shown), *shown.assumptions] if shown else []
        lists = {"Priors": priors(self), "Assumptions": self.assumptions}
        lists = {name: [line for line in lines if line not in old] for name, lines in lists.items()}
        parts = [
            f"{name}:\n" + "\n".join(f"  {line}" for line in lines) for name, lines in lists.items() if lines
        ]
        for name, other in self.alternatives.items():
            parts += [f"Alternative {name} reads without fault. Where it differs:", *other._choices(self)]
        return parts


def check(study: StudyLike) -> Checked:
    """Read a study and its data. Raises InputError on whatever `run` would refuse before sampling."""
    found = {name: _describe(model) for name, model in prepare(study).models.items()}
    main = found.pop(MAIN)
    main.alternatives = found
    return main


def _describe(model: StockModel) -> Checked:
    rows = [(name, str(prior), prior.default) for name, prior in model.priors.items()]
    priors = pd.DataFrame(rows, columns=["quantity", "prior", "default"])
    return Checked(model.study.title, _tables(model.data), priors, assumptions(model) + model.caveats)


def _tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Yearly series side by side, and each array with ages as a table of its own."""
    series, others = {}, {}
    for name, values in data.items():
        if not values.size or (name in ("other_catch", "index_se") and not values.fillna(0).any()):
            continue
        if values.dims == ("year",):
            series[str(name)] = values.to_series()
        elif values.dims in (("year", "fleet"), ("year", "series")):
            series |= {f"{name}[{label}]": column for label, column in values.to_pandas().items()}
        elif values.ndim:
            long = values.to_series()
            others[str(name)] = long.unstack().dropna(how="all") if values.ndim > 1 else long.to_frame().T
    return ({"Data": pd.DataFrame(series)} if series else {}) | others
