"""A PyTensor graph of a log density, with its gradient, as one numba function of flat arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pytensor.graph import graph_replace, rewrite_graph
from pytensor.link.numba.dispatch.basic import numba_funcify, numba_funcify_and_cache_key, numba_typify
from pytensor.link.utils import fgraph_to_python
from pytensor.tensor import TensorVariable

from assess.components.compiled_op import CompiledOp, inner_routine
from assess.inference.compile.special import called_by_name
from assess.stock.operating import Array


def link(
    inputs: Sequence[TensorVariable], shared: Sequence[TensorVariable], outputs: Sequence[TensorVariable]
) -> Callable[..., Any]:
    """Differentiate and compile a graph whose `outputs` are its density, `past_boundary` and its variables.

    The function takes the floats and integers of `density.pack`, whether the variables are wanted, and a
    point. It returns the first two outputs, and then either the variables or the gradient.
    """
    numba_funcify.register(CompiledOp)(lambda op, **_: op.routine())
    given = [variable.type() for variable in shared]
    if shared:
        outputs = graph_replace(outputs, dict(zip(shared, given, strict=True)), strict=False)
    outputs = rewrite_graph(outputs, include=("canonicalize", "stabilize"))
    gradients = pytensor.grad(outputs[0], list(inputs), disconnected_inputs="ignore")
    # With fast math, fresh and cached code round differently, so one seed would give two sets of draws.
    # PyTensor's own cache would compile each operation apart, which is what `linking` avoids.
    with pytensor.config.change_flags(numba__fastmath=False, numba__cache=False), called_by_name():
        rewritten = pm.compile(
            [*inputs, *given], [*outputs, *gradients], mode="NUMBA", on_unused_input="ignore"
        ).maker.fgraph
        calls = fgraph_to_python(
            rewritten, _sharing_converter(), type_conversion_fn=numba_typify, fgraph_name="operations"
        )
        scope = {"np": np, "operations": inner_routine(calls), "fill": _fill, "inner": inner_routine}
        exec(_unpacking(inputs, given, outputs[2:]), scope)
        linked = inner_routine(scope["graph"])
        linked.compile("(f8[::1], i8[::1], b1, f8[::1])")
    return linked


def _sharing_converter() -> Callable[..., Any]:
    """Converts each operation to a numba function, and gives the same one to those that do the same."""
    by_key: dict[object, Callable[..., Any]] = {}

    def convert(op: Any, node: Any, **keys: Any) -> Callable[..., Any]:
        if isinstance(op, CompiledOp):
            return op.routine()
        function, key = numba_funcify_and_cache_key(op, node=node, **keys)
        types = (tuple(variable.type for variable in side) for side in (node.inputs, node.outputs))
        return by_key.setdefault((key, *types), function) if key else function

    return convert


@inner_routine
def _fill(into: Array, place: int, array: Array) -> int:
    for value in array.flat:
        into[place] = value
        place += 1
    return place


def _unpacking(
    inputs: Sequence[TensorVariable], given: Sequence[TensorVariable], variables: Sequence[TensorVariable]
) -> str:
    """The source of a function that slices `pack`'s arrays, calls the graph, and joins what it returns.

    numba needs each argument's rank as it compiles, so a loop cannot do this. Only counts enter the text.
    """
    arguments, place = [], 0
    for count, variable in enumerate([*inputs, *given]):
        store = "point" if count < len(inputs) else "floats" if "float" in variable.dtype else "n"
        argument = f"take{variable.ndim}({store}, n, np.intp({place}))"  # not compiled for each number
        if variable.dtype not in ("float64", "int64"):
            argument += f".astype(np.{np.dtype(variable.dtype).type.__name__.replace('bool', 'bool_')})"
        arguments.append(argument)
        place += 2 + variable.ndim
    first_gradient = 2 + len(variables)
    size = " + ".join(f"out[{k}].size + {variable.ndim}" for k, variable in enumerate(variables, 2))
    # These calls compile much sooner than their bodies would, written out for each argument.
    lines = ["@inner", "def take0(store, n, at):", "    return np.asarray(store[n[at]])"]
    for rank in {variable.ndim for variable in (*inputs, *given)} - {0}:
        shape = "".join(f"n[at + {2 + axis}], " for axis in range(rank))
        lines += [
            "@inner",
            f"def take{rank}(store, n, at):",
            f"    return store[n[at]:n[at + 1]].reshape(({shape}))",
        ]
    lines += [
        "def graph(floats, n, wanted, point):",
        f"    out = operations({', '.join(arguments)})",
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
