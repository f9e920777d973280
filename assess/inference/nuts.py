"""nutpie's sampler, on a PyMC model or a compiled density. Differences between its versions live here."""

import ctypes
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from assess.inference.draws import SAMPLE_DIMS
from assess.inference.progress import announce
from assess.operating import Array
from assess.parallel import THREADS, cores

if TYPE_CHECKING:
    import pymc as pm

    from assess.inference.model import SamplerSettings

# nutpie's name for each statistic, and ArviZ's.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}
# What a compiled density returns past a cliff edge of the posterior. Such a step is rightly rejected, and
# is no sign of bad geometry.
IMPOSSIBLE = 4


@dataclass(frozen=True)
class Density:
    """Two numba cfuncs with nutpie's C signatures, and the array that both read."""

    logp: Any
    expand: Any
    inputs: Array
    size: int
    expanded_size: int
    start: Callable[[int], Array]  # a seed to a starting point

    def at(self, point: Array) -> tuple[float, Array]:
        """The log density and its gradient."""
        gradient, result = np.empty(self.size), np.empty(1)
        self.logp.ctypes(self.size, *map(_pointer, (point, gradient, result, self.inputs)))
        return float(result[0]), gradient

    def expanded(self, point: Array) -> Array:
        values = np.empty(self.expanded_size)
        self.expand.ctypes(self.size, self.expanded_size, *map(_pointer, (point, values, self.inputs)))
        return values


def _pointer(array: Array) -> Any:
    return np.ascontiguousarray(array, float).ctypes.data_as(ctypes.POINTER(ctypes.c_double))


def sample_density(density: Density, sampler: "SamplerSettings", seed: int) -> tuple[Array, xr.Dataset]:
    """Expanded draws as (chain, draw, value), and the sampler's statistics."""
    lib, address = _library(), density.inputs.ctypes.data
    sizes = {"value": density.expanded_size}
    variables = lib.PyVariable.new_variables(
        ["values"], ["float64"], [(density.expanded_size,)], sizes, {"values": ("value",)}
    )
    target = lib.PyMcModel(
        lib.LogpFunc(density.logp.address, address, density),
        lib.ExpandFunc(density.size, density.expanded_size, density.expand.address, address, density),
        variables,
        density.size,
        sizes,
        {},
        density.start,
        None,
    )
    draws, statistics = run_chains(target, sampler, seed)
    return draws["values"], statistics


def sample_pymc(model: "pm.Model", sampler: "SamplerSettings", seed: int) -> tuple[xr.Dataset, xr.Dataset]:
    """The model's variables and deterministics, and the sampler's statistics."""
    compiled = compile_pymc(model)
    draws, statistics = run_chains(compiled._make_model(np.zeros(compiled.n_dim)), sampler, seed)
    shapes = dict(zip(compiled.shape_info[0], compiled.shape_info[2], strict=True))
    posterior = xr.Dataset(coords=statistics.coords)
    for name in (variable.name for variable in model.free_RVs + model.deterministics):
        shape = tuple(shapes[name])
        named = model.named_vars_to_dims.get(name) or [None] * len(shape)
        dims = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named)]
        posterior[name] = (*SAMPLE_DIMS, *dims), draws[name].reshape(sampler.chains, sampler.draws, *shape)
    used = {dim: list(labels) for dim, labels in model.coords.items() if dim in posterior.dims and labels}
    # PyMC does not say whether a failed step met a true boundary or overflowed.
    return posterior.assign_coords(used), statistics.drop_vars("hit_boundary")


def compile_pymc(model: "pm.Model") -> Any:
    """Compiled once for each model object, so that a retry costs only its sampling."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import nutpie
    import pytensor

    vars(nutpie).setdefault("_lib", _library())
    key = tuple(model.named_vars)
    if getattr(model, "_assess_compiled", (None,))[0] != key:
        announce("Compiling the model")
        # With fast math, fresh and cached code round differently, so one seed would give two sets of draws.
        with warnings.catch_warnings(), pytensor.config.change_flags(numba__fastmath=False):
            warnings.filterwarnings("ignore", message="(?s).*(BLAS|cache|object mode|contiguous arrays)")
            model._assess_compiled = key, nutpie.compile_pymc_model(model)
    return model._assess_compiled[1]


def _library() -> Any:
    """nutpie's Rust core. Loading it alone saves the seconds that the package spends importing ArviZ."""
    name = "nutpie._lib"
    if name not in sys.modules:
        package = find_spec("nutpie")
        spec = package and PathFinder.find_spec(name, package.submodule_search_locations)
        if not spec or not spec.loader:
            raise ImportError("assess needs nutpie 0.16")
        sys.modules[name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


def run_chains(target: Any, sampler: "SamplerSettings", seed: int) -> tuple[dict[str, Array], xr.Dataset]:
    lib = _library()
    settings = (lib.PyNutsSettings.LowRank if sampler.mass_matrix == "low-rank" else lib.PyNutsSettings.Diag)(
        seed
    )
    wanted = {
        "num_tune": sampler.tune,
        "num_draws": sampler.draws,
        "num_chains": sampler.chains,
        "target_accept": sampler.target_accept,
        "store_divergences": True,
    }
    newer = hasattr(settings, "update")
    if newer:
        settings.update(wanted)
    else:
        for key, value in wanted.items():
            setattr(settings, key, value)
    threads = min(THREADS.get() or cores(), sampler.chains)
    finished = ["0"]
    progress = lib.ProgressType.template_callback(100, "{{ total_finished_draws }}", threads, finished.append)
    callback = (None, 100) if newer else ()
    run = lib.PySampler.from_pymc(settings, threads, target, progress, *callback, lib.PyStorage.arrow())
    total = sampler.chains * (sampler.tune + sampler.draws)
    try:
        while not _wait(run):
            announce("Sampling", int(finished[-1]), total)
    except KeyboardInterrupt:
        run.abort()
        raise
    announce("Sampling", total, total)
    draws, statistics = run.take_results().get_arrow_trace()
    return _collect(draws, statistics, sampler)


def _wait(sampler: Any) -> bool:
    try:
        sampler.wait(0.2)
    except TimeoutError:
        return False
    return True


def _collect(
    draws: list[Any], statistics: list[Any], sampler: "SamplerSettings"
) -> tuple[dict[str, Array], xr.Dataset]:
    import pyarrow

    def column(batches: list[Any], name: str) -> Any:
        chains = [pyarrow.array(batch.column(name))[-sampler.draws :] for batch in batches]
        if hasattr(chains[0], "flatten"):
            return np.stack([chain.flatten().to_numpy(False).reshape(sampler.draws, -1) for chain in chains])
        return np.stack([chain.to_numpy(False) for chain in chains])

    found = {ours: (SAMPLE_DIMS, column(statistics, theirs)) for theirs, ours in STATISTICS.items()}
    # A step to where the density is not defined has no end point.
    ends = [pyarrow.array(batch.column("divergence_end"))[-sampler.draws :] for batch in statistics]
    rejected = found["diverging"][1] & np.stack([end.is_null().to_numpy(False) for end in ends])
    coords = {"chain": np.arange(sampler.chains), "draw": np.arange(sampler.draws)}
    table = xr.Dataset(found | {"hit_boundary": (SAMPLE_DIMS, rejected)}, coords)
    return {name: column(draws, name) for name in draws[0].column_names}, table
