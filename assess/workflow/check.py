"""What a study would fit, without sampling."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from assess.evaluation import keys as evaluation_keys
from assess.inference.model import StockModel
from assess.logbooks.store import standardised
from assess.notes import Note
from assess.readers.series.records import records_of
from assess.results.guard import Guard
from assess.results.signatures import is_our_plot
from assess.study.economics import AccountKeys
from assess.study.load import StudyLike, load_study
from assess.study.priors import Prior
from assess.study.schema import MAIN, Study
from assess.workflow.analyse import assumptions
from assess.workflow.prepare import prepare
from assess.workflow.standardise import Indices

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from assess.report.render.style import Plot


@dataclass
class Checked:
    """The data as read, the priors and prices in force, and every assumption made."""

    title: str
    data: dict[str, pd.DataFrame]
    priors: pd.DataFrame
    assumptions: list[Note]
    alternatives: dict[str, "Checked"] = field(default_factory=dict)
    prices: pd.DataFrame = field(default_factory=pd.DataFrame)
    _model: StockModel | None = field(default=None, compare=False)
    _guard: Guard = field(default_factory=Guard, compare=False)

    def figures(self) -> "dict[str, Figure]":
        """The plots "data", "priors" and "implied", as far as the study has them."""
        return {plot.name: plot.figure for plot in self._plots()}

    def save_plot(self, path: str | Path) -> None:
        """Write those plots, one above the other, to a PNG or PDF file."""
        from assess.report.render.sheet import sheet

        self._guard.write({Path(path): sheet(self._plots(), Path(path))}, is_our_plot)

    def _plots(self) -> "list[Plot]":
        from assess.report.inputs import plots as input_plots
        from assess.report.render.style import styled

        if (model := self._model) is None:
            return []
        rng, money = np.random.default_rng(model.study.sampler.seed), _prices(model.study)
        with styled():
            plots = [
                input_plots.data(model.data, model.study.unit),
                input_plots.priors(model.priors | money, rng),
                input_plots.implied(model.implied(rng), model.priors),
            ]
        return [plot for plot in plots if plot]

    def __str__(self) -> str:
        parts = [self.title]
        for name, table in self.data.items():
            parts.append(
                Note("run.as_read", name=name) + table.to_string(na_rep="", float_format="{:.10g}".format)
            )
        return "\n\n".join(parts + self._choices())

    __repr__ = __str__

    def _choices(self, shown: "Checked | None" = None) -> list[str]:
        def priors(checked: Checked) -> list[str]:
            return [
                Note("run.default_prior" if r.default else "run.prior", name=r.quantity, prior=r.prior)
                for r in checked.priors.itertuples()
            ]

        def prices(checked: Checked) -> list[str]:
            return [f"{row.quantity}: {row.value}" for row in checked.prices.itertuples()]

        old = [*priors(shown), *prices(shown), *shown.assumptions] if shown else []
        lists: dict[str, Sequence[str]]
        lists = {
            Note("run.priors"): priors(self),
            Note("run.prices"): prices(self),
            Note("run.assumptions"): self.assumptions,
        }
        lists = {name: [line for line in lines if line not in old] for name, lines in lists.items()}
        parts = [
            f"{name}:\n" + "\n".join(f"  {line}" for line in lines) for name, lines in lists.items() if lines
        ]
        for name, other in self.alternatives.items():
            added = other._choices(self)
            parts += [
                Note("run.alternative_reads" if added else "run.alternative_reads_alike", name=name),
                *added,
            ]
        return parts


def check(study: StudyLike) -> Checked:
    """Read a study and its data. Raises InputError on whatever `run` would refuse before sampling."""
    study = load_study(study)
    if study.logbooks and study.data is None and study.frame is None:
        return _logbooks_alone(study)
    prepared = prepare(study, rough=True)
    checked = {name: _describe(model) for name, model in prepared.models.items()}
    main = checked.pop(MAIN)
    if prepared.main.study.evaluation:
        given = prepared.main.study, prepared.main.records()
        main.assumptions += [*evaluation_keys.assumptions(*given), evaluation_keys.estimate(*given)]
    main.alternatives = checked
    return main


def _logbooks_alone(study: Study) -> Checked:
    """What `standardise` would read. With no catches, there is no model to describe."""
    indices = Indices.of(standardised(study, name, rough=True) for name in study.logbooks)
    table = indices.tables["standardised_index"].set_index(["series", "year"])
    data = {"Data": table[["index", "se_log", "nominal", "records", "zeros"]].round(3)}
    said = [*indices.notes, Note("run.logbooks_alone", key="data")]
    return Checked(study.title, data, pd.DataFrame(columns=["quantity", "prior", "default"]), said)


def _describe(model: StockModel) -> Checked:
    rows = [(name, str(prior), prior.default) for name, prior in model.priors.items()]
    priors = pd.DataFrame(rows, columns=["quantity", "prior", "default"])
    money, economics = (
        [(name, str(prior)) for name, prior in _prices(model.study).items()],
        model.study.economics,
    )
    if money:
        money += [("currency", economics.currency + ", illustrative" * economics.illustrative)]
        money += [("discount_rate", f"{economics.discount_rate:g}, {economics.discounting}")]
    prices = pd.DataFrame(money, columns=["quantity", "value"])
    said = assumptions(model) + model.caveats
    return Checked(
        model.study.title,
        _tables(model.data),
        priors,
        said,
        prices=prices,
        _model=model,
        _guard=Guard.of(model.study),
    )


def _prices(study: Study) -> dict[str, Prior]:
    """Each price and cost, under its key in the study."""
    prices: dict[str, Prior] = {}
    for place, section in (
        {"economics": study.economics} | {f"fleets.{n}": f for n, f in study.fleets.items()}
    ).items():
        for key in (*AccountKeys.model_fields, "stock_value"):
            written = getattr(section, key, None)
            if isinstance(written, list):
                prices |= {f"{place}.{key}[{at}]": prior for at, prior in enumerate(written, 1)}
            elif written is not None:
                prices[f"{place}.{key}"] = written
    return prices


def _tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Yearly series side by side, and each array with ages as a table of its own."""
    if len(records := records_of(data)):
        return {"Data": records.set_index(["series", "time"])}
    series, others = {}, {}
    for name, values in data.items():
        if (
            name == "index_covariance"
            or not values.size
            or (name in ("other_catch", "index_se") and not values.fillna(0).any())
        ):
            continue
        if values.dims == ("year",):
            series[str(name)] = values.to_series()
        elif values.dims in (("year", "fleet"), ("year", "series")):
            series |= {f"{name}[{label}]": column for label, column in values.to_pandas().items()}
        elif values.ndim:
            long = values.to_series()
            others[str(name)] = long.unstack().dropna(how="all") if values.ndim > 1 else long.to_frame().T
    return ({"Data": pd.DataFrame(series)} if series else {}) | others
