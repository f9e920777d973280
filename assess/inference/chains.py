"""Start nutpie's chains on a compiled density. Differences between nutpie's versions live here.

The quick way goes below nutpie's public interface, so that no step waits for Python and a run need not import
ArviZ. It is taken only with the versions of nutpie that it was tested with.
"""

import ctypes
import inspect
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any

import numpy as np

from assess.inference.progress import tell
from assess.inference.settings import SamplerSettings
from assess.notes import Note
from assess.stock.operating import Array

TESTED_NUTPIE = "0.16"
# The log density of an impossible point to which the posterior fades, so that a step there has diverged.
HOPELESS = -1e30
IMPOSSIBLE = 4  # what a compiled density returns past a cliff edge, where a step is rightly rejected


@dataclass(frozen=True)
class Density:
    """A log density in machine code, at `address`, and the array of `inputs` that it reads.

    `call` is the same function for Python. It takes the number of coordinates, and the addresses of a point,
    of room for the gradient and the density, and of the inputs.
    """

    call: Callable[[int, int, int, int, int], int]
    address: int
    inputs: Array
    size: int

    def at(self, point: Array) -> tuple[float, Array]:
        """The log density and its gradient."""
        point, out = np.ascontiguousarray(point, float), np.empty(self.size + 1)
        if point.shape != (self.size,):
            raise ValueError(f"a point of shape {point.shape} for a density of {self.size} coordinates")
        start = out.ctypes.data
        status = self.call(self.size, point.ctypes.data, start + out.itemsize, start, self.inputs.ctypes.data)
        return -np.inf if status == IMPOSSIBLE else float(out[0]), out[1:]

    def heights(self, points: Array) -> Array:
        """The log density at each of (points, coordinates), with less of Python's cost for each than `at`."""
        points = np.ascontiguousarray(np.reshape(points, (-1, self.size)), float)
        heights, gradient = np.empty(len(points)), np.empty(self.size)
        first, slopes, out, inputs = (x.ctypes.data for x in (points, gradient, heights, self.inputs))
        statuses = [
            self.call(
                self.size, first + row * points.strides[0], slopes, out + row * heights.itemsize, inputs
            )
            for row in range(len(points))
        ]
        return np.where(np.array(statuses) == 0, heights, -np.inf)


@dataclass(frozen=True)
class Chains:
    """Chains that are running. `finish` gives their raw trace, or raises TimeoutError after its seconds."""

    finish: Callable[[float], Any]
    cancel: Callable[[], Any]  # gives the trace so far
    steps: Callable[[], int]


def launch(
    density: Density, start: Callable[[int], Array], sampler: SamplerSettings, seed: int, threads: int
) -> Chains:
    """`start` gives a chain's first point from a seed. The trace has the points, as its one variable."""
    return (_directly if _is_tested() else _through_python)(density, start, sampler, seed, threads)


@cache
def _is_tested() -> bool:
    version = metadata.version("nutpie")
    if not (tested := version.startswith(f"{TESTED_NUTPIE}.")):
        tell(Note("sampling.untested_nutpie", version=version, tested=TESTED_NUTPIE))
    return tested


def _core() -> ModuleType:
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


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, ctypes.c_size_t, *[ctypes.c_void_p] * 3)
def _record(size: int, _: int, point: int, kept: int, inputs: int) -> int:
    """nutpie calls this once for each draw, to keep its point."""
    ctypes.memmove(kept, point, size * ctypes.sizeof(ctypes.c_double))
    return 0


def _directly(
    density: Density, start: Callable[[int], Array], sampler: SamplerSettings, seed: int, threads: int
) -> Chains:
    core, size, sizes = _core(), density.size, {"coordinate": density.size}
    model = core.PyMcModel(
        core.LogpFunc(density.address, density.inputs.ctypes.data, density),
        core.ExpandFunc(size, size, ctypes.cast(_record, ctypes.c_void_p).value, 0, density),
        core.PyVariable.new_variables(["point"], ["float64"], [(size,)], sizes, {"point": ("coordinate",)}),
        size,
        sizes,
        {},
        start,
        None,
    )
    kinds = {"low-rank": core.PyNutsSettings.LowRank, "diagonal": core.PyNutsSettings.Diag}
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
    finished = ["0"]
    progress = core.ProgressType.template_callback(
        100, "{{ total_finished_draws }}", threads, finished.append
    )
    callback = (None, 100) if newer else ()
    run = core.PySampler.from_pymc(settings, threads, model, progress, *callback, core.PyStorage.arrow())

    def then_trace(step: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *seconds: step(*seconds) or run.take_results()

    return Chains(then_trace(run.wait), then_trace(run.abort), lambda: int(finished[-1]))


def _through_python(
    density: Density, start: Callable[[int], Array], sampler: SamplerSettings, seed: int, threads: int
) -> Chains:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

    steps = [0]

    def record(point: Array) -> dict[str, Array]:
        steps[0] += 1
        return {"point": point}

    model = from_pyfunc(
        density.size,
        lambda: density.at,
        lambda *_: record,
        [np.dtype(float)],
        [(density.size,)],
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
        cores=1,  # more would only wait for Python's lock
        seed=seed,
        target_accept=sampler.target_accept,
        store_divergences=True,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,
        **options,
    )
    return Chains(lambda seconds: run.wait(timeout=seconds), run.abort, lambda: steps[0])
