"""A PyMC model's log density and gradient, compiled once for each structure and kept on disk."""

import warnings
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from assess.inference.cache import kept
from assess.inference.fingerprint import fingerprint
from assess.inference.nuts import HOPELESS
from assess.stock.operating import Array

# From the graph's other inputs as floats and as integers, whether its variables are wanted, and a point, to
# the log density and then either its gradient or those variables.
Compiled = Callable[[Array, Any, bool, Array], tuple[float, Array]]
SIGNATURE = "Tuple((f8, f8[::1]))(f8[::1], i8[::1], b1, f8[::1])"

_loaded: dict[str, Compiled] = {}
_graph: Any = None  # `_entry` is copied for each structure, with that structure's function under this name


def _entry(floats: Array, integers: Any, wanted: bool, point: Array) -> tuple[float, Array]:
    """numba finds this function's machine code in its cache without ever looking at `_graph`."""
    density, past_boundary, values = _graph(floats, integers, wanted, point)
    if wanted or np.isfinite(density + values.sum()):
        return density, values
    return -np.inf if past_boundary else HOPELESS, np.zeros(len(point))


def compile_density(
    inputs: Sequence[Any], density: Any, past_boundary: Any, variables: Sequence[Any]
) -> tuple[Compiled, list[Any]]:
    """The compiled function, and the shared variables whose values `pack` must lay out for it."""
    import numba

    key, shared, sources = fingerprint(inputs, [density, past_boundary, *variables])
    if key not in _loaded:
        versions = [metadata.version(name) for name in ("pytensor", "pymc", "scipy")]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="(?s).*(BLAS|cache|object mode|contiguous arrays)")
            graph = None
            while key not in _loaded:
                with kept([Path(__file__), *sources], key, *versions) as warm:
                    if warm or graph is not None:
                        entry = FunctionType(_entry.__code__, globals() | {"_graph": graph})
                        _loaded[key] = numba.njit(SIGNATURE, cache=True, nogil=True)(entry)
                if key not in _loaded:  # outside the block, since PyTensor keeps a cache of its own
                    graph = _link(inputs, shared, density, past_boundary, variables)
    return _loaded[key], shared


def pack(shapes: Sequence[tuple[int, ...]], values: Sequence[Array]) -> tuple[Array, Any]:
    """The two arrays that a compiled function reads, from its inputs' shapes and its shared variables.

    The integers start with the start, end and shape of each input and of each shared variable.
    """
    head: list[int] = []
    ends = {
        "point": 0,
        "floats": 0,
        "integers": sum(2 + len(shape) for shape in (*shapes, *map(np.shape, values))),
    }
    kinds = ["point"] * len(shapes) + ["floats" if x.dtype.kind == "f" else "integers" for x in values]
    for kind, shape in zip(kinds, (*shapes, *map(np.shape, values)), strict=True):
        head += [ends[kind], ends[kind] + int(np.prod(shape)), *shape]
        ends[kind] += int(np.prod(shape))
    floats = [x.ravel() for x in values if x.dtype.kind == "f"]
    integers = [x.ravel() for x in values if x.dtype.kind != "f"]
    return np.concatenate([[], *floats]), np.concatenate([head, *integers]).astype(np.int64)


def unpack(flat: Array, ranks: Sequence[int]) -> list[Array]:
    """The variables in (points, values) from a compiled function, where each one's shape comes before it."""
    found, place = [], 0
    for rank in ranks:
        shape = flat[0, place : place + rank].astype(int)
        end = place + rank + int(np.prod(shape))
        found.append(flat[:, place + rank : end].reshape(len(flat), *shape))
        place = end
    return found


def _link(
    inputs: Sequence[Any], shared: Sequence[Any], density: Any, past_boundary: Any, variables: Sequence[Any]
) -> Any:
    """Differentiate and compile the graph, behind a function that unpacks its arguments."""
    import numba
    import pymc as pm
    import pytensor
    from pytensor.graph import graph_replace, rewrite_graph
    from pytensor.link.numba.dispatch import numba_funcify

    from assess.components.compiled_op import CompiledOp

    numba_funcify.register(CompiledOp)(lambda op, **_: op.routine())
    given = [variable.type() for variable in shared]
    outputs = [density, past_boundary, *variables]
    outputs = (
        graph_replace(outputs, dict(zip(shared, given, strict=True)), strict=False) if shared else outputs
    )
    outputs = rewrite_graph(outputs, include=("canonicalize", "stabilize"))
    gradients = pytensor.grad(outputs[0], list(inputs), disconnected_inputs="ignore")
    # With fast math, fresh and cached code round differently, so one seed would give two sets of draws.
    with pytensor.config.change_flags(numba__fastmath=False):
        function = pm.compile(
            [*inputs, *given], [*outputs, *gradients], mode="NUMBA", on_unused_input="ignore"
        )
        scope = {"np": np, "inner": function.vm.jit_fn, "fill": numba.njit(_fill)}
        exec(_unpacking(inputs, given, variables), scope)
        linked = numba.njit(scope["graph"])
        linked.compile("(f8[::1], i8[::1], b1, f8[::1])")
    return linked


def _fill(into: Array, place: int, array: Array) -> int:
    for value in array.flat:
        into[place] = value
        place += 1
    return place


def _unpacking(inputs: Sequence[Any], given: Sequence[Any], variables: Sequence[Any]) -> str:
    """The source of a function that slices `pack`'s arrays, calls the graph, and joins what it returns.

    numba needs each argument's rank as it compiles, so a loop cannot do this. Only counts enter the text.
    """
    arguments, place = [], 0
    for count, variable in enumerate([*inputs, *given]):
        store = "point" if count < len(inputs) else "floats" if "float" in variable.dtype else "n"
        shape = "".join(f"n[{place + 2 + axis}], " for axis in range(variable.ndim))
        argument = f"{store}[n[{place}]:n[{place + 1}]].reshape(({shape}))"
        if not variable.ndim:
            argument = f"np.asarray({store}[n[{place}]])"
        if variable.dtype not in ("float64", "int64"):
            argument += f".astype(np.{np.dtype(variable.dtype).type.__name__.replace('bool', 'bool_')})"
        arguments.append(argument)
        place += 2 + variable.ndim
    first_gradient = 2 + len(variables)
    size = " + ".join(f"out[{k}].size + {variable.ndim}" for k, variable in enumerate(variables, 2))
    lines = [
        "def graph(floats, n, wanted, point):",
        f"    out = inner({', '.join(arguments)})",
        "    at = 0",
        "    if wanted:",
        f"        values = np.empty({size})",
    ]
    for k, variable in enumerate(variables, 2):
        lines += [f"        values[at + {axis}] = out[{k}].shape[{axis}]" for axis in range(variable.ndim)]
        lines.append(f"        at = fill(values, at + {variable.ndim}, out[{k}].ravel())")
    lines += ["    else:", "        values = np.empty(len(point))"]
    lines += [f"        at = fill(values, at, out[{first_gradient + k}].ravel())" for k in range(len(inputs))]
    return "\n".join([*lines, "    return out[0].item(), out[1].item(), values"])
