"""A PyTensor operation whose work is done by one of the package's compiled routines."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Op


class CompiledOp(Op):
    """A subclass gives `make_node`, `routine` and `sources`, and `pullback` if it has a gradient."""

    sources: tuple[Path, ...] = ()  # the routine's files of code, which key any compiled model that uses it

    def routine(self) -> Callable[..., Any]:
        """A numba function from the node's inputs to its output, or to a tuple if it has several."""
        raise NotImplementedError

    def perform(self, node: Any, inputs: list[Any], outputs: list[list[Any]]) -> None:
        results = self.routine()(*inputs)
        for output, result in zip(outputs, results if isinstance(results, tuple) else [results], strict=True):
            output[0] = result

    def __init_subclass__(cls) -> None:
        if not hasattr(Op, "pullback") and "pullback" in vars(cls):
            cls.L_op = cls.pullback  # its name before PyTensor 3


def or_zeros(gradient: Any, output: Any) -> Any:
    """The gradient in an output, or zeros if nothing depends on that output."""
    return pt.zeros_like(output) if isinstance(gradient.type, DisconnectedType) else gradient


def inner_routine(function: Callable[..., Any]) -> Any:
    """A numba function that only compiled code may call. It compiles sooner than one that Python can."""
    from numba import njit

    return njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)
