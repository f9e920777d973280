"""SciPy's special functions, called by name from compiled code.

PyTensor 2 calls them by address, and numba cannot keep code that holds an address. That would leave every
gradient of a gamma function, and so any Student-t or negative binomial, to be compiled in each run.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

ON_DOUBLES = re.compile(r"double \((double, )+int __pyx_skip_dispatch\)")


@cache
def symbols() -> dict[str, str]:
    """Tell the linker where each function of doubles is in this process, and return their symbols."""
    from llvmlite.binding import add_symbol
    from numba.extending import get_cython_function_address
    from scipy import LowLevelCallable
    from scipy.special import cython_special

    by_name = {}
    for exported, capsule in cython_special.__pyx_capi__.items():
        if ON_DOUBLES.fullmatch(LowLevelCallable(capsule).signature):
            name = re.sub(r"^__pyx_fuse_[\d_]+", "", exported)
            by_name[f"scipy.special.{name}"] = symbol = f"assess_special_{name}"
            add_symbol(symbol, get_cython_function_address(cython_special.__name__, exported))
    return by_name


@contextmanager
def called_by_name() -> Iterator[None]:
    """Inside this block, PyTensor compiles its calls to those functions as calls to their symbols."""
    from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key, register_funcify_and_cache_key
    from pytensor.scalar.basic import ScalarOp

    usual = numba_funcify_and_cache_key.dispatch(ScalarOp)

    def convert(op: Any, node: Any, **keys: Any) -> tuple[Callable[..., Any], str | None]:
        symbol = symbols().get(getattr(op, "nfunc_spec", [None])[0])
        if symbol and node.outputs[0].dtype == "float64" and len(node.inputs) <= 3:
            return _caller(symbol, len(node.inputs)), symbol
        return usual(op, node=node, **keys)

    register_funcify_and_cache_key(ScalarOp)(convert)
    try:
        yield
    finally:
        register_funcify_and_cache_key(ScalarOp)(usual)


@cache
def _caller(symbol: str, arguments: int) -> Callable[..., Any]:
    from numba import njit, types

    function = types.ExternalFunction(symbol, types.float64(*[types.float64] * arguments, types.intc))
    by_arguments: dict[int, Any] = {
        1: lambda x: function(x, 1),
        2: lambda x, y: function(x, y, 1),
        3: lambda x, y, z: function(x, y, z, 1),
    }
    return njit(by_arguments[arguments], no_cpython_wrapper=True, no_cfunc_wrapper=True)
