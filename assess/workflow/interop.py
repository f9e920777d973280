"""A study's PyMC model, and its fit in the form that PyMC's and ArviZ's own functions take."""

import warnings
from typing import TYPE_CHECKING, Any

import xarray as xr

from assess.inference import pairing
from assess.notes import Note
from assess.results.results import Results, require_results
from assess.study.load import StudyLike, load_study
from assess.workflow.prepare import build
from assess.workflow.stored import fitted_model

if TYPE_CHECKING:
    import pymc as pm


def pymc_model(study: StudyLike | Results) -> "pm.Model":
    """The study's model, to change and to sample with `pm.sample`.

    Given results, it is built from the data that they hold, so the study's files are not needed.
    """
    if isinstance(study, Results):
        return fitted_model(study).pymc_model()
    return build(load_study(study)).pymc_model()


def to_arviz(results: Results) -> Any:
    """A copy of the fit for the installed ArviZ: an `InferenceData` before ArviZ 1, and a `DataTree` since.

    With `pymc_model`, it serves `pm.sample_posterior_predictive` and the like.
    """
    require_results(results)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import arviz

    groups = {name: group.to_dataset().copy() for name, group in results.fit.children.items()}
    if "boundary_rejections" not in results.record:
        _pair_with_graph(results, groups)
    return (
        arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(groups)
    )


def _pair_with_graph(results: Results, groups: dict[str, xr.Dataset]) -> None:
    """Give a fit that the first release saved what later fits hold from the start."""
    model, statistics = fitted_model(results), groups["sample_stats"]
    latent = model.recover(groups["posterior"])
    if model.latent and not latent:
        warnings.warn(
            Note("results.no_latent", latent=model.latent),
            RuntimeWarning,
            stacklevel=3,
        )
    groups["posterior"] = pairing.with_free_variables(model, groups["posterior"], latent)
    groups["constant_data"] = pairing.with_graph_data(model)
    if densities := pairing.log_prior(model, groups["posterior"]):
        groups["log_prior"] = densities
    if "hit_boundary" in statistics:
        statistics["diverging"] = statistics["diverging"].astype(bool) & ~statistics["hit_boundary"].astype(
            bool
        )
