"""What a PyTensor graph computes, apart from its names and the values of its inputs."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pytensor.graph.basic import Constant
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.traversal import toposort


def fingerprint(inputs: Sequence[Any], outputs: Sequence[Any]) -> tuple[str, list[Any], list[Path]]:
    """A digest that two graphs share only if one compilation can serve both.

    It comes with the graph's other inputs, in an order that such graphs share too, and the source files of
    its compiled operations.
    """
    numbers = {variable: place for place, variable in enumerate(inputs)}
    lines = [repr(variable.type) for variable in inputs]
    others: list[Any] = []
    sources: list[Path] = []

    def number(variable: Any) -> int:
        if variable not in numbers:
            numbers[variable] = len(numbers)
            if isinstance(variable, Constant):
                data = variable.data
                lines.append(f"{variable.type} {data.tolist() if isinstance(data, np.ndarray) else data!r}")
            else:
                lines.append(repr(variable.type))
                others.append(variable)
        return numbers[variable]

    for node in toposort(outputs, blockers=inputs):
        lines.append(f"{_describe(node.op)} {[number(variable) for variable in node.inputs]}")
        numbers |= {variable: len(numbers) + place for place, variable in enumerate(node.outputs)}
        sources += getattr(node.op, "sources", ())
    lines.append(str([number(variable) for variable in outputs]))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest(), others, sorted(set(sources))


def _describe(op: Any) -> str:
    parts = [type(op).__module__, type(op).__qualname__, str(op)]
    inner = getattr(op, "scalar_op", None) or getattr(op, "core_op", None)
    if inner is not None:
        parts.append(_describe(inner))
    if isinstance(op, HasInnerGraph):
        parts += [repr(getattr(op, "info", "")), fingerprint(op.inner_inputs, op.inner_outputs)[0]]
    elif inner is None:
        parts += [repr(getattr(op, name)) for name in getattr(op, "__props__", ())]
    return " ".join(parts)
