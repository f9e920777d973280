"""A PyMC model's log density and gradient as a C function, which nutpie calls with no Python between."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any

import numpy as np
from numba import carray, njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from assess.inference import chains
from assess.inference.chains import HOPELESS, IMPOSSIBLE
from assess.inference.compile import special
from assess.inference.compile.cache import kept
from assess.inference.compile.fingerprint import fingerprint
from assess.stock.operating import Array

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

SIGNATURE = types.int64(*[types.int64] * 5)
HEAD = 4  # the packed array starts with the counts of coordinates, free ones, integers and floats
SOURCES = Path(__file__).parent, Path(chains.__file__)

_loaded: dict[str, "CompiledGraph"] = {}
_graph: Any = None  # `_entry` is copied for each structure, with that structure's function under this name


@intrinsic
def _pointer(typing: Any, address: Any) -> Any:
    """An address as a pointer. Python can pass a compiled function whole numbers, and not pointers."""

    def cast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), cast


def _entry(size: int, point: int, out: int, result: int, packed: int) -> int:
    """nutpie's signature. A `size` of zero or less asks for the variables, in an `out` of minus that size.

    numba finds this function's machine code in its cache without ever looking at `_graph`.
    """
    head = carray(_pointer(packed), HEAD, np.int64)
    coordinates, free, integers, floats = head[0], head[1], head[2], head[3]
    as_integers = carray(_pointer(packed), HEAD + free + integers, np.int64)[HEAD:]
    as_floats = carray(_pointer(packed), HEAD + free + integers + floats, np.float64)[
        HEAD + free + integers :
    ]
    places, centre, root = as_integers[:free], as_floats[:free], as_floats[free : free + free * free]
    standard, written = (
        carray(_pointer(point), coordinates, np.float64),
        carray(_pointer(out), abs(size), np.float64),
    )
    height = carray(_pointer(result), 1, np.float64)
    height[0] = HOPELESS  # in case the graph raises an error, which C cannot pass on
    moved = standard.copy()
    for row in range(free):
        total = centre[row]
        for column in range(free):
            total += root[row * free + column] * standard[places[column]]
        moved[places[row]] = total
    density, past_boundary, values = _graph(
        as_floats[free + free * free :], as_integers[free:], size <= 0, moved
    )
    total = density
    for place in range(min(len(values), len(written))):
        written[place] = values[place]
        total += values[place]
    if size <= 0:
        return len(values)
    if not np.isfinite(total):
        for place in range(size):
            written[place] = 0.0
        return IMPOSSIBLE if past_boundary else 0
    height[0] = density
    for column in range(free):
        written[places[column]] = 0.0
    for row in range(free):
        for column in range(free):
            written[places[column]] += root[row * free + column] * values[places[row]]
    return 0


@dataclass(frozen=True)
class CompiledGraph:
    """One structure's function, as Python calls it and by its address. Each call takes an array of `pack`."""

    call: Callable[[int, int, int, int, int], int]
    address: int

    def variables(self, packed: Array, points: Array, ranks: Sequence[int]) -> list[Array]:
        """The graph's variables, which have these ranks, at each of (points, coordinates)."""
        points, height = np.ascontiguousarray(points, float), np.empty(1)
        rest = height.ctypes.data, packed.ctypes.data
        size = self.call(0, points.ctypes.data, height.ctypes.data, *rest)
        flat = np.empty((len(points), size))
        for point, row in zip(points, flat, strict=True):
            self.call(-size, point.ctypes.data, row.ctypes.data, *rest)
        variables, place = [], 0
        for rank in ranks:  # each one's shape comes before its values
            shape = flat[0, place : place + rank].astype(int)
            end = place + rank + int(np.prod(shape))
            variables.append(flat[:, place + rank : end].reshape(len(flat), *shape))
            place = end
        return variables


def compile_density(
    inputs: Sequence["TensorVariable"], outputs: Sequence["TensorVariable"]
) -> tuple[CompiledGraph, list[Any]]:
    """The function of `graph.link`'s outputs, and the shared variables that `pack` lays out for it."""
    key, shared, sources = fingerprint(inputs, outputs)
    if key not in _loaded:
        special.symbols()
        versions = [metadata.version(name) for name in ("pytensor", "pymc", "scipy")]
        with warnings.catch_warnings(), kept([*SOURCES, *sources], key, *versions) as warm:
            warnings.filterwarnings("ignore", message="(?s).*(BLAS|object mode|contiguous arrays)")
            graph = None
            if not warm:
                from assess.inference.compile.graph import link

                graph = link(inputs, shared, outputs)
            entry = FunctionType(_entry.__code__, globals() | {"_graph": graph})
            entry.__qualname__ = f"entry_{key}"  # so that no two structures in a process share a symbol
            compiled = njit(SIGNATURE, cache=True, nogil=True)(entry).overloads[SIGNATURE.args]
        _loaded[key] = CompiledGraph(compiled.entry_point, types.CompileResultWAP(compiled).address)
    return _loaded[key], shared


def pack(
    shapes: Sequence[tuple[int, ...]],
    values: Sequence[Array],
    free: NDArray[np.intp],
    centre: Array,
    root: Array,
) -> Array:
    """The one array that a compiled function reads, from its inputs' shapes and its shared variables.

    The coordinates at the positions `free` are `centre` + `root` × those of the point that it is given.
    The graph's integers start with the start, end and shape of each input and of each shared variable.
    """
    layout: list[int] = []
    every_shape = (*shapes, *map(np.shape, values))
    ends = {"point": 0, "floats": 0, "integers": sum(2 + len(shape) for shape in every_shape)}
    kinds = ["point"] * len(shapes) + ["floats" if x.dtype.kind == "f" else "integers" for x in values]
    for kind, shape in zip(kinds, every_shape, strict=True):
        layout += [ends[kind], ends[kind] + int(np.prod(shape)), *shape]
        ends[kind] += int(np.prod(shape))
    floats = np.concatenate([centre, root.ravel(), *(x.ravel() for x in values if x.dtype.kind == "f")])
    head = [ends["point"], len(free), ends["integers"], len(floats)]
    integers = np.concatenate([head, free, layout, *(x.ravel() for x in values if x.dtype.kind != "f")])
    return np.concatenate([integers.astype(np.int64).view(float), floats])
