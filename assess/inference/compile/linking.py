"""Make numba optimise a program once, as a whole.

numba optimises every function and turns it into machine code, and then does both again for each caller that
takes it in. A model is hundreds of small functions several calls deep, so that was most of its compiling.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any

NEWEST_NUMBA = (0, 68)  # whose inner classes are known; a later one compiles in its own slower way
CALLS_PYTHON = ("Py", "_Py", "numba_gil")  # how the names of such functions begin


@contextmanager
def optimised_once() -> Iterator[None]:
    """Inside this block, a function that only compiled code can call is left for its callers to finish."""
    import numba
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target

    if numba.version_info.short > NEWEST_NUMBA:
        yield
        return
    with global_compiler_lock:
        cpu_target.target_context.refresh()  # numba's own run time must be real machine code
        codegen, collecting = cpu_target.target_context.codegen(), gc.isenabled()
        usual, codegen._library_class = codegen._library_class, _deferring_library()
        gc.disable()  # the compiler makes millions of objects, and frees next to none
        try:
            yield
        finally:
            codegen._library_class = usual
            if collecting:
                gc.enable()


@cache
def _deferring_library() -> type:
    from numba.core.codegen import JITCodeLibrary

    class DeferringLibrary(JITCodeLibrary):
        deferred = False

        def finalize(self) -> None:
            self.deferred = not any(f.name.startswith(CALLS_PYTHON) for f in self._final_module.functions)
            super().finalize()

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            if not self.deferred:
                super()._optimize_final_module()

        def _finalize_final_module(self) -> None:
            if self.deferred:
                self._finalize_dynamic_globals()
                self._finalized = True
            else:
                super()._finalize_final_module()

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            if self.deferred:
                if not any(function.name == name for function in self._final_module.functions):
                    return 0
                self.deferred = False  # its machine code is wanted after all
                self._optimize_final_module()
                self._finalize_final_module()
            return super().get_pointer_to_function(name)

        @property
        def codegen(self) -> Any:
            # Code that never calls Python has no use for its environment, and as yet no address for one.
            return SimpleNamespace(set_env=lambda *_: None) if self.deferred else self._codegen

    return DeferringLibrary
