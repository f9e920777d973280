"""A recursion over scalars as one compiled loop. It does the work of `pytensor.scan` about ten times as fast.

A step is written once, on scalars. PyTensor differentiates it, and this module prints both as loops for
numba.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort

from assess.components.compiled_op import CompiledOp, or_zeros

# From the kind of step, and the state, sequences and constants as attributes, to new states and results.
Step = Callable[[int, Any], Mapping[str, Any]]
_WRITTEN = {"Cast": "{0}", "Identity": "{0}", "Second": "{1}", "Switch": "{1} if {0} else {2}"}


@dataclass(frozen=True)
class _Loop:
    step: Step
    kinds: int
    reverse: bool
    states: tuple[str, ...]
    constants: tuple[str, ...]
    varying: tuple[str, ...]
    fixed: tuple[str, ...]
    results: tuple[str, ...]

    def __repr__(self) -> str:
        return repr({**vars(self), "step": f"{self.step.__module__}.{self.step.__name__}"})

    @property
    def free(self) -> tuple[str, ...]:
        return (*self.states, *self.constants, *self.varying)


def recur(
    step: Step,
    results: tuple[str, ...],
    *,
    states: Mapping[str, Any],
    constants: Mapping[str, Any],
    varying: Mapping[str, Any],
    fixed: Mapping[str, Any],
    kind: Any,
    kinds: int,
    reverse: bool = False,
) -> dict[str, Any]:
    """Each of `results` as a vector, from running `step` along the sequences, starting from `states`.

    The sequences are `varying`, or `fixed` if no gradient in them is needed. `kind` is one more, of whole
    numbers under `kinds`, and lets a costly step be taken only where it is wanted.
    """
    given = (states, constants, varying, fixed)
    loop = _Loop(step, kinds, reverse, *map(tuple, given), results)  # type: ignore[call-arg]
    inputs = [pt.as_tensor(x).astype("float64") for part in given for x in part.values()]
    return dict(zip(results, _Forward(loop)(kind, *inputs), strict=False))


class _Recursion(CompiledOp):
    __props__ = ("loop",)

    def __init__(self, loop: _Loop) -> None:
        used: list[Any] = [
            x
            for x in loop.step.__globals__.values()
            if inspect.ismodule(x) and x.__name__.startswith("assess.")
        ]
        self.loop, self.sources = (
            loop,
            (Path(__file__), *(Path(inspect.getfile(x)) for x in (loop.step, *used))),
        )


class _Forward(_Recursion):
    """Its last output is the state before each step, for the gradient."""

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [*(pt.dvector() for _ in self.loop.results), pt.dmatrix()])

    def routine(self) -> Callable[..., Any]:
        return _compiled(self.loop, gradient=False)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        free = [False, *[True] * len(self.loop.free), *[False] * len(self.loop.fixed)]
        return [[is_free] * len(self.loop.results) + [False] for is_free in free]

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        slopes = _Backward(self.loop)(*inputs, outputs[-1], *map(or_zeros, gradients[:-1], outputs))
        return [DisconnectedType()(), *slopes, *(DisconnectedType()() for _ in self.loop.fixed)]


class _Backward(_Recursion):
    def make_node(self, *inputs: Any) -> Apply:
        scalars = [pt.dscalar() for _ in (*self.loop.states, *self.loop.constants)]
        return Apply(self, list(inputs), scalars + [pt.dvector() for _ in self.loop.varying])

    def routine(self) -> Callable[..., Any]:
        return _compiled(self.loop, gradient=True)


@cache
def _compiled(loop: _Loop, *, gradient: bool) -> Callable[..., Any]:
    """Only names from the package's own steps enter the text that is run."""
    from numba import njit

    scalars, sequences = (*loop.states, *loop.constants), (*loop.varying, *loop.fixed)
    arguments = ["kind", *(f"in_{name}" for name in (*scalars, *sequences))]
    before = [f"{name} = in_{name}.item()" for name in scalars]
    inside = [f"{name} = in_{name}[t]" for name in sequences]
    if gradient:
        arguments += ["kept", *(f"out_{name}" for name in loop.results)]
        before += [f"d_{name} = 0.0" for name in scalars]
        before += [f"d_{name} = np.empty(len(kind))" for name in loop.varying]
        inside += [f"{name} = kept[t, {at}]" for at, name in enumerate(loop.states)]
        returned = [*(f"np.asarray(d_{x})" for x in scalars), *(f"d_{x}" for x in loop.varying)]
    else:
        before += [f"out_{name} = np.empty(len(kind))" for name in loop.results]
        before.append(f"kept = np.empty((len(kind), {len(loop.states)}))")
        inside += [f"kept[t, {at}] = {name}" for at, name in enumerate(loop.states)]
        returned = [*(f"out_{name}" for name in loop.results), "kept"]
    for kind in range(loop.kinds):
        inside.append(f"if kind[t] == {kind}:" if loop.kinds > 1 else "if True:")
        inside += [f"    {line}" for line in _printed(_assignments(loop, kind, gradient))]
    order = "len(kind) - 1, -1, -1" if loop.reverse != gradient else "len(kind)"
    body = [
        *before,
        f"for t in range({order}):",
        *(f"    {x}" for x in inside),
        f"return {', '.join(returned)}",
    ]
    scope: dict[str, Any] = {"np": np}
    exec("\n    ".join([f"def run({', '.join(arguments)}):", *body]), scope)
    return njit(error_model="numpy")(scope["run"])


def _assignments(loop: _Loop, kind: int, gradient: bool) -> dict[str, Any]:
    """What one step stores, by where it goes. Each input's name is the text that reads it."""
    given = {name: pt.dscalar(name) for name in (*loop.free, *loop.fixed)}
    stepped = {
        name: pt.as_tensor(x).astype("float64")
        for name, x in loop.step(kind, SimpleNamespace(**given)).items()
    }
    if not gradient:
        return {x: stepped[x] for x in loop.states} | {f"out_{x}[t]": stepped[x] for x in loop.results}
    total = sum(stepped[x] * pt.dscalar(f"d_{x}") for x in loop.states)
    total += sum(stepped[x] * pt.dscalar(f"out_{x}[t]") for x in loop.results)
    slopes = pytensor.grad(total, [given[x] for x in loop.free], disconnected_inputs="ignore")
    slope_in = dict(zip(loop.free, slopes, strict=True))
    return (
        {f"d_{x}": slope_in[x] for x in loop.states}
        | {f"d_{x}": slope_in[x] + pt.dscalar(f"d_{x}") for x in loop.constants}
        | {f"d_{x}[t]": slope_in[x] for x in loop.varying}
    )


def _printed(assignments: Mapping[str, Any]) -> list[str]:
    """A scalar graph as lines of Python. What is computed twice is written once."""
    names: dict[Any, str] = {}
    written: dict[str, str] = {}

    def name(variable: Any) -> str:
        return (
            f"({float(variable.data)!r})"
            if isinstance(variable, Constant)
            else names.get(variable, variable.name)
        )

    for node in toposort(list(assignments.values())):
        op, parts = node.op.scalar_op, [name(variable) for variable in node.inputs]
        kind = type(op).__name__
        if kind in ("Add", "Mul"):
            text = (" + " if kind == "Add" else " * ").join(parts)
        else:
            text = (
                _WRITTEN[kind].format(*parts)
                if kind in _WRITTEN
                else f"np.{op.nfunc_spec[0]}({', '.join(parts)})"
            )
        names[node.outputs[0]] = text if text in parts else written.setdefault(text, f"_{len(written)}")
    lines = [f"{temporary} = {text}" for text, temporary in written.items()]
    return [*lines, f"{', '.join(assignments)} = {', '.join(map(name, assignments.values()))}"]
