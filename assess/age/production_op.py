"""The compiled production dynamics as a differentiable PyTensor operation."""

from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba import njit
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from assess.age import production_kernel
from assess.age.baranov import MAX_F
from assess.age.production_kernel import backward, forward, smallest


class _Kernel(Op):
    __props__ = ("lag", "plus_group", "ricker")

    def __init__(self, lag: int, plus_group: bool, ricker: bool) -> None:
        self.lag, self.plus_group, self.ricker = self.options = lag, plus_group, ricker

    def _run(self, kernel: Any, inputs: list[Any], outputs: list[list[Any]]) -> None:
        results = kernel(*(np.array(array, float, order="C") for array in inputs), *self.options)
        for output, result in zip(outputs, results, strict=True):
            output[0] = result


class Dynamics(_Kernel):
    """Takes the arrays of `production_kernel.forward`, and gives its numbers and F."""

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(array).astype("float64") for array in inputs]
        return Apply(self, tensors, [pt.dmatrix(), pt.dmatrix()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        self._run(forward, inputs, outputs)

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

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(array).astype("float64") for array in inputs]
        return Apply(self, tensors, [pt.tensor(shape=(1,)), *(array.type() for array in tensors)])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        self._run(smallest, inputs, outputs)

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        return [gradients[0][0] * slope for slope in outputs[1:]]

    if not hasattr(Op, "pullback"):
        L_op = pullback


class _Gradient(_Kernel):
    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [array.type() for array in inputs[:-4]])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        self._run(backward, inputs, outputs)


@register_funcify_and_cache_key(_Kernel)
def _compiled(op: _Kernel, **_: Any) -> Any:
    """For Numba, so that chains run side by side without waiting on Python."""
    lag, plus_group, ricker = op.options
    run = forward if isinstance(op, Dynamics) else smallest

    def dynamics(start: Any, M: Any, weight: Any, spawning: Any, sel: Any, catch: Any, curve: Any) -> Any:
        return run(
            start.copy(), M.copy(), weight.copy(), spawning.copy(), sel.copy(), catch.copy(), curve.copy(),
            lag, plus_group, ricker,
        )  # fmt: skip

    def gradient(
        start: Any, M: Any, weight: Any, spawning: Any, sel: Any, catch: Any, curve: Any,
        N: Any, F: Any, dN: Any, dF: Any,
    ) -> Any:  # fmt: skip
        return backward(
            start.copy(), M.copy(), weight.copy(), spawning.copy(), sel.copy(), catch.copy(), curve.copy(),
            N.copy(), F.copy(), dN.copy(), dF.copy(), lag, plus_group, ricker,
        )  # fmt: skip

    # PyTensor keeps compiled graphs on disk under this key, so it must change with the code.
    code = b"".join(Path(file).read_bytes() for file in (__file__, production_kernel.__file__))
    key = sha256(code + repr((type(op).__name__, op.options, MAX_F)).encode()).hexdigest()
    return njit(gradient if isinstance(op, _Gradient) else dynamics), key
