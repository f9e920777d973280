"""nutpie's No-U-Turn sampler, through its public interface. Differences between its versions live here."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from assess.errors import InputError
from assess.inference.draws import SAMPLE_DIMS, STOPPED
from assess.inference.progress import announce
from assess.inference.settings import SamplerSettings
from assess.parallel import THREADS, cores
from assess.stock.operating import Array

# nutpie's name for each statistic, and ArviZ's.
STATISTICS = {
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}
# The log density of an impossible point to which the posterior fades, so that a step there has diverged.
# Past a cliff edge it is minus infinity, and the step is rightly rejected.
HOPELESS = -1e30
FEWEST_STEPS = 60  # for each running chain, before a time limit may stop it
CANDIDATES = 10  # a chain starts from the best of this many possible points


def best_start(log_density: Callable[[Array], float], centre: Array, spread: Array, seed: int) -> Array:
    """The best of a few possible points scattered about `centre`. The scatter widens until some are found."""
    rng = np.random.default_rng(seed)
    found: list[tuple[float, Array]] = []
    for tried in range(50_000):
        point = centre + spread * rng.standard_normal(len(centre)) * (1 + min(tried, 5000) / 1500)
        if (height := log_density(point)) > HOPELESS:
            found.append((height, point))
        if len(found) == CANDIDATES:
            break
    if not found:
        raise InputError("No stock that the priors allow fits the data. Widen the priors.")
    return max(found, key=lambda candidate: candidate[0])[1]


def threads(sampler: SamplerSettings) -> int:
    """How many chains run at once. Each has its own seed, so the draws do not depend on this."""
    return min(THREADS.get() or cores(), sampler.chains)


def sample(
    density: Callable[[Array], tuple[float, Array]],
    start: Callable[[int], Array],
    size: int,
    sampler: SamplerSettings,
    seed: int,
    *,
    threaded: bool,
) -> tuple[Array, xr.Dataset]:
    """Draws as (chain, draw, coordinates), and the statistics, of a log density that gives its gradient."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

    steps = [0]

    def record(point: Array) -> dict[str, Array]:
        steps[0] += 1
        return {"point": point}

    model = from_pyfunc(
        size,
        lambda: density,
        lambda *_: record,
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=start,
    )
    options: dict[str, Any] = {}
    if sampler.mass_matrix == "low-rank":
        newer = "adaptation" in inspect.signature(nutpie.sample).parameters
        options = {"adaptation": "low_rank"} if newer else {"low_rank_modified_mass_matrix": True}
    run = nutpie.sample(
        model,
        draws=sampler.draws,
        tune=sampler.tune,
        chains=sampler.chains,
        cores=threads(sampler) if threaded else 1,
        seed=seed,
        target_accept=sampler.target_accept,
        store_divergences=True,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,
        **options,
    )
    trace = wait(lambda seconds: run.wait(timeout=seconds), run.abort, lambda: steps[0], sampler)
    return collect(trace, sampler)


def wait(
    finish: Callable[[float], Any],
    cancel: Callable[[], Any],
    done: Callable[[], int],
    sampler: SamplerSettings,
) -> Any:
    """What `finish` returns once it stops timing out, or what `cancel` returns at the time limit."""
    total = sampler.chains * (sampler.tune + sampler.draws)
    try:
        while True:
            try:
                result = finish(0.2)
                break
            except TimeoutError:
                announce("Sampling", min(done(), total), total)
                if sampler.overdue and done() >= FEWEST_STEPS * threads(sampler):
                    return cancel()
    except KeyboardInterrupt:
        cancel()
        raise
    announce("Sampling", total, total)
    return result


def collect(trace: Any, sampler: SamplerSettings) -> tuple[Array, xr.Dataset]:
    """The one recorded vector as (chain, draw, values), and the statistics, from nutpie's raw trace.

    nutpie flags any failed step as diverging. Here one that crossed a cliff edge is `hit_boundary` instead.
    """
    import pyarrow

    draws, statistics = trace.get_arrow_trace()
    lengths = np.array([batch.num_rows for batch in draws])
    stopped = len(lengths) < sampler.chains or lengths.min() < sampler.tune + sampler.draws
    # Stopped chains give what they drew after warm-up, or else the later half of it. Short ones are left out.
    usable = lengths - (
        sampler.tune if lengths.max() >= sampler.tune + FEWEST_STEPS or not stopped else lengths // 2
    )
    chains = np.flatnonzero(2 * usable >= usable.max())
    count = int(usable[chains].min())

    def column(batches: list[Any], name: str) -> list[Any]:
        return [pyarrow.array(batches[chain].column(name))[-count:] for chain in chains]

    def numbers(columns: list[Any]) -> Any:
        return np.stack([own.to_numpy(False) for own in columns])

    found = {ours: numbers(column(statistics, theirs)) for theirs, ours in STATISTICS.items()}
    failed = numbers(column(statistics, "diverging"))
    # A step to where the density is not defined has no end point.
    undefined = numbers([ends.is_null() for ends in column(statistics, "divergence_end")])
    found |= {"diverging": failed & ~undefined, "hit_boundary": failed & undefined}
    coords = {"chain": np.arange(len(chains)), "draw": np.arange(count)}
    points = numbers([chain.flatten() for chain in column(draws, draws[0].column_names[0])])
    table = xr.Dataset({name: (SAMPLE_DIMS, values) for name, values in found.items()}, coords)
    return points.reshape(len(chains), count, -1), table.assign_attrs({STOPPED: 1} if stopped else {})
