"""How this package compiles a function."""

import contextlib
import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core import caching, codegen, compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_jit = functools.partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)


def compiled(function: Function) -> Function:
    """Compile with numba, cached on disk where that is possible.

    No fastmath: a replay on another CPU must round exactly as the first run did.
    """
    dispatcher = _jit(_nrt=True)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a part of a kernel, which only compiled code may call.

    It is inlined and counts no references, so slices are free. It may neither allocate nor return
    an array to a `compiled` function.
    """
    return cast(Function, _jit_part(forceinline=True)(function))


class _InnerLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that only compiled code calls, and so is optimised once, as part of its kernel.

    Numba would optimise every function with all that it calls and make machine code of it, which
    takes most of the time of a compilation.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"
        self._shared_module = self._final_module.clone()
        # Nothing here uses the functions, so this leaves only the variables that numba looks up.
        passes = llvm.create_new_module_pass_manager()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(self._final_module, self._codegen._pass_builder())


class _InnerCompiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        super().__init__(typing, target, _InnerLibrary(target.codegen(), "inner"), *others)


def outlined(function: Function) -> Function:
    """As `inner`, for a part that is called from many places, where copies would compile slowly."""
    return cast(Function, _jit_part()(function))


def _jit_part(**options: bool) -> Any:
    return _jit(_nrt=False, no_cpython_wrapper=True, pipeline_class=_InnerCompiler, **options)


@functools.cache
def _source_stamp(module: str) -> bytes:
    """A hash of a module and of all that it imports from its own package, however indirectly."""
    source = Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")
    stamp = hashlib.sha256(source.encode())
    package = module.partition(".")[0]
    for parent, names in re.findall(rf"^from ({package}\S*) import (\([^)]*|.*)", source, re.M):
        for name in [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]:
            if name in sys.modules and not hasattr(sys.modules[name], "__path__"):
                stamp.update(_source_stamp(name))
    return stamp.digest()


class _ReadOnlyLocator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """Where numba gives up on a directory that it cannot write, a warm one is still of use."""

    def ensure_cache_path(self) -> None:
        pass


class _ChosenLocator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """NUMBA_CACHE_DIR, whether it can be written or only read."""

    def ensure_cache_path(self) -> None:
        with contextlib.suppress(OSError):
            super().ensure_cache_path()


class _Locators(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (
        _ChosenLocator,
        caching.InTreeCacheLocator,
        caching.UserWideCacheLocator,
        _ReadOnlyLocator,
    )


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache, which by itself would miss a change to a callee in another file."""

    _impl_class = _Locators

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, self._impl.filename_base, _source_stamp(function.__module__)
        )

    def _guard_against_spurious_io_errors(self) -> contextlib.suppress:
        return contextlib.suppress(OSError)
