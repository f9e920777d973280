"""The No-U-Turn sampler: where chains start, waiting for them, and their draws."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from assess.errors import InputError
from assess.inference.chains import HOPELESS, Chains, Density, launch
from assess.inference.draws import SAMPLE_DIMS, STOPPED
from assess.inference.progress import announce
from assess.inference.settings import SamplerSettings
from assess.notes import Note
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
FEWEST_STEPS = 60  # for each running chain, before a time limit may stop it
CANDIDATES = 10  # a chain starts from the best of this many possible points


def best_start(log_density: Callable[[Array], float], centre: Array, spread: Array, seed: int) -> Array:
    """The best of a few possible points scattered about `centre`. The scatter widens until there are some."""
    rng = np.random.default_rng(seed)
    possible: list[tuple[float, Array]] = []
    for tried in range(50_000):
        point = centre + spread * rng.standard_normal(len(centre)) * (1 + min(tried, 5000) / 1500)
        if (height := log_density(point)) > HOPELESS:
            possible.append((height, point))
        if len(possible) == CANDIDATES:
            break
    if not possible:
        raise InputError(Note("sampling.nothing_fits", key="priors"))
    return max(possible, key=lambda candidate: candidate[0])[1]


def thread_count(sampler: SamplerSettings) -> int:
    """How many chains run at once. Each has its own seed, so the draws do not depend on this."""
    return min(THREADS.get() or cores(), sampler.chains)


def sample(
    density: Density, start: Callable[[int], Array], sampler: SamplerSettings, seed: int
) -> tuple[Array, xr.Dataset]:
    """Draws as (chain, draw, coordinates), and their statistics. `start` gives a point from a seed."""
    start(seed)  # an error raised inside the sampler would lose its message
    threads = thread_count(sampler)
    return _collect(_wait(launch(density, start, sampler, seed, threads), sampler, threads), sampler)


def _wait(chains: Chains, sampler: SamplerSettings, threads: int) -> Any:
    """The raw trace, once the chains finish or the time limit stops them."""
    total = sampler.chains * (sampler.tune + sampler.draws)
    try:
        while True:
            try:
                trace = chains.finish(0.2)
                break
            except TimeoutError:
                announce(Note("sampling.sampling"), min(chains.steps(), total), total)
                if sampler.overdue and chains.steps() >= FEWEST_STEPS * threads:
                    return chains.cancel()
    except KeyboardInterrupt:
        chains.cancel()
        raise
    announce(Note("sampling.sampling"), total, total)
    return trace


def _collect(trace: Any, sampler: SamplerSettings) -> tuple[Array, xr.Dataset]:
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
        return np.stack([chain.to_numpy(False) for chain in columns])

    by_name = {ours: numbers(column(statistics, theirs)) for theirs, ours in STATISTICS.items()}
    failed = numbers(column(statistics, "diverging"))
    # A step to where the density is not defined has no end point.
    undefined = numbers([ends.is_null() for ends in column(statistics, "divergence_end")])
    by_name |= {"diverging": failed & ~undefined, "hit_boundary": failed & undefined}
    coords = {"chain": np.arange(len(chains)), "draw": np.arange(count)}
    points = numbers([chain.flatten() for chain in column(draws, draws[0].column_names[0])])
    table = xr.Dataset({name: (SAMPLE_DIMS, values) for name, values in by_name.items()}, coords)
    return points.reshape(len(chains), count, -1), table.assign_attrs({STOPPED: 1} if stopped else {})
