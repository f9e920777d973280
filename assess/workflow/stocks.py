"""The Stock of a run's fits, or of stored results."""

from collections.abc import Mapping
from functools import partial

import xarray as xr

from assess.api.sources import Lazily, Posterior, Source
from assess.api.stock import Stock
from assess.errors import InputError
from assess.inference.model import StockModel
from assess.notes import Note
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
        raise InputError(Note("run.no_ensemble", source=study.source, key="ensemble"))

    sources = Lazily(every, partial(_stored, every))
    for name in [name for name, weight in study.ensemble.items() if weight] if ensemble else [MAIN]:
        sources[name]  # so that a fit with no dynamics is refused now
    return Stock(study, sources, pooled=ensemble)


def _stored(every: Mapping[str, Results], name: str) -> Source:
    results = every[name]
    posterior = results.fit["posterior"].to_dataset()
    if (source := Posterior.of(fitted_model(results), posterior, partial(fitted_model, results))) is None:
        raise InputError(
            Note("run.no_stock", source=results.study.source, key="model.type", type=results.study.model.type)
        )
    return source
