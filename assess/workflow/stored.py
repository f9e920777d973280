"""The model that a result was fitted with, even if a preset's priors have been learnt again since."""

from math import exp
from typing import Any

import numpy as np
import xarray as xr

from assess.inference.model import StockModel
from assess.results.results import Results
from assess.study.load import changed
from assess.study.schema import Study
from assess.workflow.prepare import build

LEARNT_PRIORS = "learnt_priors"  # the key of run.json that holds them, as a study would write them
# Release e785a57 did not store its empirical priors. These are their medians and log SDs, by type of model.
_NAMES = ("r", "K", "initial_depletion", "process_sigma", "reference_error")
_E785A57 = {
    "fox": ((0.0695, 0.61), (11.1, 0.88), (1.11, 0.43), (0.109, 0.41), (1.47, 0.46)),
    "schaefer": ((0.0718, 1.17), (12.6, 1.35), (1.18, 0.54), (0.123, 0.56), (1.19, 0.4)),
}


def learnt_priors(model: StockModel) -> dict[str, Any]:
    """The entry of run.json for the priors that this model took from the empirical preset, if it has that."""
    if not _is_empirical(model.study):
        return {}
    taken = {name: model.priors.get(name) for name in (*_NAMES, "MSY_ratio", "shape")}
    return {LEARNT_PRIORS: {name: prior.written for name, prior in taken.items() if prior and prior.default}}


def fitted_model(results: Results, study: Study | None = None) -> StockModel:
    """The model of these results, from the data that they hold. `study` stands in for their own."""
    study, data = study or results.study, results.fit["constant_data"].to_dataset()
    if _is_empirical(study):
        priors = results.record.get(LEARNT_PRIORS)
        priors = _of_e785a57(results, data) if priors is None else priors
        study = changed(study, {"priors": priors}) if priors else study
    return build(study, data)


def _is_empirical(study: Study) -> bool:
    return study.family.preset_of(study.model) == "empirical"


def _of_e785a57(results: Results, data: xr.Dataset) -> dict[str, Any]:
    catches = (data["catch"].sum("fleet", skipna=False) + data["other_catch"]).dropna("year").to_numpy()
    factors = {"K": catches.max(), "initial_depletion": exp(-1.15 * np.mean(catches[:3]) / catches.max())}
    return {
        name: {"dist": "LogNormal", "median": float(median * factors.get(name, 1)), "sigma": sigma}
        for name, (median, sigma) in zip(_NAMES, _E785A57[results.study.model.type], strict=True)
        if results.record["priors"].get(name, {}).get("default")
    }
