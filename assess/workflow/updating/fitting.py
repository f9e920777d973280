"""The fits of an update, which share the workers and are each kept as they end."""

from collections.abc import Mapping
from concurrent.futures import BrokenExecutor

from assess.inference.model import StockModel
from assess.inference.progress import announce, tell, watching
from assess.inference.retries import Fit
from assess.notes import Note
from assess.parallel import run_jobs
from assess.results.fits import Fits
from assess.results.standing import Standing
from assess.workflow.evaluate import Evaluating
from assess.workflow.run import sampled
from assess.workflow.updating.bridge import Step, standing_after


def fit_all(
    models: Mapping[str, StockModel],
    steps: Mapping[str, Step],
    same_year: float,
    fits: Fits | None,
    how: Evaluating,
) -> tuple[dict[str, Fit], dict[str, Standing]]:
    """The fit of each of the new study's `models`, and the figures of each of these steps, under their keys.

    A step that cannot be fitted is left out, since the new result stands without it.
    """
    jobs: dict[str, tuple[object, ...]] = {key: (key, model, None) for key, model in models.items()}
    jobs |= {key: (key, step.model, same_year) for key, step in steps.items()}
    made, standings = {}, {}
    announce(Note("update.fitting"), 0, len(jobs))
    for done, (key, outcome) in enumerate(run_jobs(_job, jobs.items(), how.workers, how.scheduler), 1):
        if isinstance(outcome, Fit):
            made[key] = outcome
            if fits:
                fits.keep(key, outcome.tree)
        elif isinstance(outcome, dict):
            standings[key] = outcome
            if fits:
                fits.keep_figures(key, outcome)
        elif key in models or isinstance(outcome, OSError | MemoryError | BrokenExecutor):
            raise outcome
        else:
            tell(Note("update.refused_step", step=steps[key].name, error=str(outcome)))
        announce(Note("update.fitting"), done, len(jobs))
    return made, standings


def _job(key: str, model: StockModel, same_year: float | None) -> Fit | Standing:
    """On a worker: a fit of the new study, or with `same_year` the figures of a step."""
    with watching(None):
        fit = sampled(model, key)
        return (
            fit
            if same_year is None
            else standing_after(model, fit.tree, fit.convergence.converged, same_year)
        )
