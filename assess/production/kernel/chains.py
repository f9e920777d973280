"""Run nutpie's chains on the accelerator's compiled density.

This goes below nutpie's public interface, so that a run imports neither PyMC nor ArviZ. That is why the
accelerator serves only the versions of nutpie that it was tested with.
"""

import ctypes
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np
import xarray as xr

from assess.inference import nuts
from assess.inference.settings import SamplerSettings
from assess.stock.operating import Array

TESTED_NUTPIE = ["0", "16"]
IMPOSSIBLE = 4  # what a compiled density returns past a cliff edge of the posterior


def is_supported() -> bool:
    """Whether the installed nutpie is one whose inner interface is known."""
    return metadata.version("nutpie").split(".")[:2] == TESTED_NUTPIE


@dataclass(frozen=True)
class CompiledDensity:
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
        """The point, followed by the parameters and the path that it stands for."""
        values = np.empty(self.expanded_size)
        self.expand.ctypes(self.size, self.expanded_size, *map(_pointer, (point, values, self.inputs)))
        return values


def _pointer(array: Array) -> Any:
    return np.ascontiguousarray(array, float).ctypes.data_as(ctypes.POINTER(ctypes.c_double))


def _library() -> Any:
    """nutpie's Rust core. Loading it alone saves the seconds that the package spends importing ArviZ."""
    name = "nutpie._lib"
    if name not in sys.modules:
        package = find_spec("nutpie")
        spec = package and PathFinder.find_spec(name, package.submodule_search_locations)
        if not spec or not spec.loader:
            raise ImportError("assess needs nutpie")
        sys.modules[name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


def walk(density: CompiledDensity, sampler: SamplerSettings, seed: int) -> tuple[Array, xr.Dataset]:
    """Expanded draws as (chain, draw, value), and the sampler's statistics."""
    lib, address, sizes = _library(), density.inputs.ctypes.data, {"value": density.expanded_size}
    target = lib.PyMcModel(
        lib.LogpFunc(density.logp.address, address, density),
        lib.ExpandFunc(density.size, density.expanded_size, density.expand.address, address, density),
        lib.PyVariable.new_variables(
            ["values"], ["float64"], [(density.expanded_size,)], sizes, {"values": ("value",)}
        ),
        density.size,
        sizes,
        {},
        density.start,
        None,
    )
    kinds = {"low-rank": lib.PyNutsSettings.LowRank, "diagonal": lib.PyNutsSettings.Diag}
    settings = kinds[sampler.mass_matrix](seed)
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
    threads, finished = nuts.threads(sampler), ["0"]
    progress = lib.ProgressType.template_callback(100, "{{ total_finished_draws }}", threads, finished.append)
    callback = (None, 100) if newer else ()
    run = lib.PySampler.from_pymc(settings, threads, target, progress, *callback, lib.PyStorage.arrow())
    nuts.wait(run.wait, run.abort, lambda: int(finished[-1]), sampler)
    return nuts.collect(run.take_results(), sampler)
