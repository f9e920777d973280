"""Make numba optimise a program once, as a whole.

numba optimises every function and turns it into machine code, and then does both again for each caller that
takes it in. A model is hundreds of small functions several calls deep, so that was most of its compiling.
"""

import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

NEWEST_NUMBA = (0, 68)  # whose inner classes are known; a later one compiles in its own slower way
BATCH = 40  # modules joined at a time, since each joining reads all that was joined before
FROM_PYTHON = "_ZN7cpython"  # how the name of a function's wrapper for Python begins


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
        def __init__(self, codegen: Any, name: str) -> None:
            super().__init__(codegen, name)
            self.deferred = False
            self._linking_libraries: list[Any]
            # The Python objects that its code reads, by symbol. They can be set only once it has an address.
            self.environments: dict[str, Any] = {}

        def finalize(self) -> None:
            self.deferred = self._finalized = True
            if any(function.name.startswith(FROM_PYTHON) for function in self._final_module.functions):
                self._finish()

        def _finish(self) -> None:
            """Take in every function that this one reaches, optimise the whole and make its machine code."""
            self._ensure_finalized()
            if not self.deferred:
                return
            reached = _reached(self._linking_libraries)
            waiting = [library for library in reached if getattr(library, "deferred", False)]
            if waiting:
                self._final_module.link_in(_joined([library._final_module for library in waiting]))
            for library in reached:
                self.environments |= getattr(library, "environments", {})
            self._linking_libraries = [x for x in reached if not getattr(x, "deferred", False)]
            self.deferred = self._finalized = False
            super().finalize()
            for variable in self._final_module.global_variables:
                if variable.name in self.environments:
                    self._codegen.set_env(variable.name, self.environments[variable.name])

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def serialize_using_object_code(self) -> Any:
            self._finish()
            return super().serialize_using_object_code()

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            if self.deferred and name.startswith(FROM_PYTHON):
                return 0
            self._finish()
            return super().get_pointer_to_function(name)

        def _get_module_for_linking(self) -> Any:
            self._finish()  # for a caller that is compiled after the block
            return super()._get_module_for_linking()

        @property
        def codegen(self) -> Any:
            return _Postponing(self) if self.deferred else self._codegen

    return DeferringLibrary


@dataclass(frozen=True)
class _Postponing:
    """A deferred library's code generator, which keeps each environment until there is machine code."""

    library: Any

    def set_env(self, symbol: str, environment: Any) -> None:
        self.library.environments[symbol] = environment

    def __getattr__(self, name: str) -> Any:
        return getattr(self.library._codegen, name)


def _reached(libraries: Iterable[Any]) -> list[Any]:
    """These libraries, and all those that the deferred ones among them call."""
    reached: dict[Any, None] = {}
    queue = list(libraries)
    while queue:
        if (library := queue.pop()) not in reached:
            reached[library] = None
            queue += library._linking_libraries if getattr(library, "deferred", False) else []
    return list(reached)


def _joined(modules: Sequence[Any]) -> Any:
    """Copies of these LLVM modules as one, from which a linker takes only the functions that are called."""

    def linked(parts: Iterable[Any]) -> Any:
        whole, *others = parts
        for part in others:
            whole.link_in(part)
        return whole

    # A weak function may be defined twice, and is kept even before its caller has joined.
    weak = [_with_linkage(module.clone(), "external", "weak_odr") for module in modules]
    batches = [linked(weak[start : start + BATCH]) for start in range(0, len(weak), BATCH)]
    return _with_linkage(linked(batches), "weak_odr", "linkonce_odr")


def _with_linkage(module: Any, before: str, after: str) -> Any:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name == before:
            function.linkage = after
    return module
