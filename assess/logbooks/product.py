"""A design times its coefficients, as a compiled loop. PyTensor's own indexing takes most of a gradient."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply

from assess.components.compiled_op import CompiledOp
from assess.stock.operating import Array


def _gather(effects: Array, columns: Any, weights: Array) -> Array:
    by_record = np.zeros(columns.shape[1])
    for part in range(len(columns)):
        for record in range(len(by_record)):
            by_record[record] += weights[part, record] * effects[np.uint64(columns[part, record])]
    return by_record


def _scatter(effects: Array, columns: Any, weights: Array, slopes: Array) -> Array:
    by_effect = np.zeros(len(effects))
    for record in range(len(slopes)):
        for part in range(len(columns)):
            by_effect[np.uint64(columns[part, record])] += weights[part, record] * slopes[record]
    return by_effect


@cache
def _compiled(loop: Callable[..., Any]) -> Callable[..., Any]:
    from numba import njit

    return njit(loop)


class _Transposed(CompiledOp):
    __props__ = ()
    sources = (Path(__file__),)

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [pt.dvector()])

    def routine(self) -> Callable[..., Any]:
        return _compiled(_scatter)


class Product(_Transposed):
    """Takes the coefficients, and the `columns` and `weights` of `Design.stacked`."""

    def routine(self) -> Callable[..., Any]:
        return _compiled(_gather)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False], [False]]

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        return [_Transposed()(*inputs, *gradients), DisconnectedType()(), DisconnectedType()()]
