"""The compiled production dynamics as differentiable PyTensor operations."""

from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt
from pytensor.graph import Apply

from assess.age.production.dynamics import SOURCES, Routine, kernel, run
from assess.components.compiled_op import CompiledOp, or_zeros


class _Kernel(CompiledOp):
    __props__ = ("lag", "plus_group", "ricker")
    sources = SOURCES
    name: Routine

    def __init__(self, lag: int, plus_group: bool, ricker: bool) -> None:
        self.lag, self.plus_group, self.ricker = self.options = lag, plus_group, ricker

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        for output, result in zip(outputs, run(self.name, inputs, self.options), strict=True):
            output[0] = result

    def routine(self) -> Callable[..., Any]:
        import numba

        function, (lag, plus_group, ricker) = getattr(kernel(), self.name), self.options

        # The kernels take contiguous arrays that may be written, which only a copy is sure to be.
        @numba.njit
        def call(a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, g: Any, *more: Any) -> Any:
            inputs = a.copy(), b.copy(), c.copy(), d.copy(), e.copy(), f.copy(), g.copy()
            if len(more) == 0:
                return function(*inputs, lag, plus_group, ricker)
            return function(
                *inputs,
                more[0].copy(),
                more[1].copy(),
                more[2].copy(),
                more[3].copy(),
                lag,
                plus_group,
                ricker,
            )

        return call


class Dynamics(_Kernel):
    """Takes the arrays of `kernel.forward`, and gives its numbers and F."""

    name = "forward"

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(array).astype("float64") for array in inputs]
        return Apply(self, tensors, [pt.dmatrix(), pt.dmatrix()])

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        return _Gradient(*self.options)(*inputs, *outputs, *map(or_zeros, gradients, outputs))


class Smallest(_Kernel):
    """The first result is that of `kernel.smallest`. The rest serve only as its gradient."""

    name = "smallest"

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(array).astype("float64") for array in inputs]
        return Apply(self, tensors, [pt.tensor(shape=(1,)), *(array.type() for array in tensors)])

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        return [gradients[0][0] * slope for slope in outputs[1:]]


class _Gradient(_Kernel):
    name = "backward"

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [array.type() for array in inputs[:-4]])
