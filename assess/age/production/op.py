"""The compiled production dynamics as differentiable PyTensor operations.

They are called through Python: linking the kernels into each model's own code would take longer to compile
than the calls take to run.
"""

from typing import Any

import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op

from assess.age.production.dynamics import Routine, run


class _Kernel(Op):
    __props__ = ("lag", "plus_group", "ricker")
    routine: Routine

    def __init__(self, lag: int, plus_group: bool, ricker: bool) -> None:
        self.lag, self.plus_group, self.ricker = self.options = lag, plus_group, ricker

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        for output, result in zip(outputs, run(self.routine, inputs, self.options), strict=True):
            output[0] = result


class Dynamics(_Kernel):
    """Takes the arrays of `production_kernel.forward`, and gives its numbers and F."""

    routine = "forward"

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(array).astype("float64") for array in inputs]
        return Apply(self, tensors, [pt.dmatrix(), pt.dmatrix()])

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        given = [
            pt.zeros_like(output) if isinstance(gradient.type, DisconnectedType) else gradient
            for output, gradient in zip(outputs, gradients, strict=True)
        ]
        return _Gradient(*self.options)(*inputs, *outputs, *given)

    if not hasattr(Op, "pullback"):
        L_op = pullback  # its name before PyTensor 3


class Smallest(_Kernel):
    """The first result is that of `production_kernel.smallest`. The rest serve only as its gradient."""

    routine = "smallest"

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(array).astype("float64") for array in inputs]
        return Apply(self, tensors, [pt.tensor(shape=(1,)), *(array.type() for array in tensors)])

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        return [gradients[0][0] * slope for slope in outputs[1:]]

    if not hasattr(Op, "pullback"):
        L_op = pullback


class _Gradient(_Kernel):
    routine = "backward"

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [array.type() for array in inputs[:-4]])
