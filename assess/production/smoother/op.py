"""The smoother as a differentiable PyTensor operation."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply

from assess.components.compiled_op import CompiledOp, or_zeros
from assess.production.smoother.evidence import PASSES, SOURCES


class _Smoother(CompiledOp):
    __props__ = ("free_shape",)
    sources = SOURCES

    def __init__(self, free_shape: bool) -> None:
        self.free_shape = free_shape


class Smoother(_Smoother):
    """Takes the arrays of `path.forward`, and gives log depletion, the log Jacobian and the tape."""

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(array).astype("float64") for array in inputs]
        return Apply(self, tensors, [pt.dvector(), pt.dscalar(), pt.dtensor3()])

    def routine(self) -> Callable[..., Any]:
        import numba

        from assess.production.smoother.path import forward

        free_shape = self.free_shape

        @numba.njit
        def call(z: Any, theta: Any, removed: Any, precision: Any, pull: Any, guess: Any) -> Any:
            x, log_jacobian, tape = forward(z, theta, removed, precision, pull, guess, PASSES, free_shape)
            return x, np.asarray(log_jacobian), tape

        return call

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, True, False]] * 5 + [[False] * 3]

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        z, theta, _, precision, pull, _ = inputs
        given = map(or_zeros, gradients[:2], outputs)
        slopes = _Gradient(self.free_shape)(z, theta, precision, pull, outputs[2], *given)
        return [*slopes, DisconnectedType()()]


class _Gradient(_Smoother):
    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [pt.dvector() for _ in range(5)])

    def routine(self) -> Callable[..., Any]:
        import numba

        from assess.production.smoother.path import backward

        free_shape = self.free_shape

        @numba.njit
        def call(z: Any, theta: Any, precision: Any, pull: Any, tape: Any, d_x: Any, d_jacobian: Any) -> Any:
            return backward(z, theta, precision, pull, tape, d_x, d_jacobian.item(), free_shape)

        return call
