"""Make numba optimise a program once, as a whole.

numba optimises every function and turns it into machine code, and then does both again for each caller that
takes it in. A model is hundreds of small functions several calls deep, so that was most of its compiling.
"""

import gc
from collections.abc import Iterable, Iterator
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
        codegen, thresholds = cpu_target.target_context.codegen(), gc.get_threshold()
        usual, codegen._library_class = codegen._library_class, _deferring_library()
        gc.set_threshold(50_000, 20, 100)  # the compiler makes millions of objects, and frees few
        try:
            yield
        finally:
            codegen._library_class = usual
            gc.set_threshold(*thresholds)


@cache
def _deferring_library() -> type:
    from numba.core.codegen import JITCodeLibrary

    class DeferringLibrary(JITCodeLibrary):
        _linking_libraries: list[Any]
        deferred = False
        callees: tuple[Any, ...] = ()  # of a deferred library, which has not taken them in

        def finalize(self) -> None:
            self.deferred = not any(f.name.startswith(CALLS_PYTHON) for f in self._final_module.functions)
            if self.deferred:
                self.callees, self._finalized = tuple(dict.fromkeys(self._linking_libraries)), True
                self._finalize_dynamic_globals()
            else:
                self._finish()

        def _finish(self) -> None:
            """Take in every function that this one reaches, optimise the whole and make its machine code."""
            for library in _callers_first(self._linking_libraries):
                self._reload_init.update(library._reload_init)
                self._final_module.link_in(JITCodeLibrary._get_module_for_linking(library), preserve=True)
            self.deferred = self._finalized = False
            self.callees, self._linking_libraries, self._shared_module = (), [], None
            super().finalize()

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _get_module_for_linking(self) -> Any:
            self._ensure_finalized()
            if self.deferred:  # for a caller that was compiled after the block
                self._finish()
            return super()._get_module_for_linking()

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            if self.deferred:
                if not any(function.name == name for function in self._final_module.functions):
                    return 0
                self._finish()
            return super().get_pointer_to_function(name)

        @property
        def codegen(self) -> Any:
            # Code that never calls Python has no use for its environment, and as yet no address for one.
            return SimpleNamespace(set_env=lambda *_: None) if self.deferred else self._codegen

    return DeferringLibrary


def _callers_first(libraries: Iterable[Any]) -> list[Any]:
    """These and all their callees. The linker takes a function in only if something calls it already."""
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            for callee in getattr(library, "callees", ()):
                visit(callee)
            callees_first[library] = None

    for library in libraries:
        visit(library)
    return list(callees_first)[::-1]
