"""The Stock of a run's fits, or of stored results."""

from collections.abc import Mapping
from functools import partial

import xarray as xr

from assess.api.sources import Lazily, Posterior, Source
from assess.api.stock import Stock
from assess.errors import InputError
from assess.inference.model import StockModel
from assess.results.results import Results
from assess.study.schema import MAIN
from assess.workflow.prepare import build
from assess.workflow.stored import fitted_model


def sources_of(
    models: Mapping[str, StockModel], posteriors: Mapping[str, xr.Dataset]
) -> dict[str, Posterior]:
    """The draws of each of these fits that has dynamics, by alternative."""
    each = {
        name: Posterior.of(model, posteriors[name], partial(build, data=model.data))
        for name, model in models.items()
    }
    return {name: source for name, source in each.items() if source}


def stock_of(results: Results, *, ensemble: bool = False) -> Stock:
    """What `Results.stock` gives."""
    study, every = results.study, {MAIN: results} | results.alternatives
    if ensemble and not study.ensemble:
        raise InputError(f"{study.source}: ensemble: the study has none. Give weights under [ensemble].")

    def source(name: str) -> Source:
        posterior, fitted = every[name].fit["posterior"].to_dataset(), fitted_model(every[name])
        if (made := Posterior.of(fitted, posterior, partial(fitted_model, every[name]))) is None:
            kind = every[name].study.model.type
            raise InputError(f'{every[name].study.source}: a "{kind}" study has no stock to project.')
        return made

    sources = Lazily(every, source)
    for name in [name for name, weight in study.ensemble.items() if weight] if ensemble else [MAIN]:
        sources[name]  # so that a fit with no dynamics is refused now
    return Stock(study, sources, pooled=ensemble)
