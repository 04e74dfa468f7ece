"""How this package compiles a function."""

import contextlib
import functools
import gc
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core import caching, codegen, compiler, registry
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

_PART = {"_nrt": False, "no_cpython_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile with numba, cached on disk where that is possible.

    No fastmath: a replay on another CPU must round exactly as the first run did.
    """
    return _cached(function, _nrt=True)


def kernel(function: Function) -> Function:
    """As `compiled`, for a loop over `inner` parts. Like them, it may not allocate.

    Python passes it named tuples as plain ones, whose type numba works out much faster.
    """
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: bool) -> Function:
    dispatcher = _jit(function, _Compiler, **options)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a part of a kernel, which only compiled code may call.

    It is inlined and counts no references, so slices are free. It may neither allocate nor return
    an array to a `compiled` function.
    """
    return cast(Function, _jit(function, _InnerCompiler, forceinline=True, **_PART))


def outlined(function: Function) -> Function:
    """As `inner`, for a part that is called from many places, where copies would compile slowly."""
    return cast(Function, _jit(function, _InnerCompiler, **_PART))


def _jit(function: Callable[..., Any], pipeline: type, **options: bool) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    common = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return _Dispatcher(function, {}, common | options, pipeline)


class _Dispatcher(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile a function again for each constant that it is called with."""
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)

    def compile(self, signature: Any) -> Any:
        """Collect garbage seldom meanwhile, which saves a tenth of the time."""
        thresholds = gc.get_threshold()
        gc.set_threshold(100_000)
        try:
            return super().compile(signature)
        finally:
            gc.set_threshold(*thresholds)


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A kernel of `inner` parts is optimised once, with no loop unrolled or vectorised.

    Its loops are short and very many, so that is several times quicker, and the code no slower.
    """

    def _optimize_final_module(self) -> None:
        if not any(isinstance(each, _InnerLibrary) for each in self._linking_libraries):
            super()._optimize_final_module()
            return
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_interleaving = False
        tuning.loop_vectorization = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        library = _Library(target.codegen(), "compiled")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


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

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Cached code needs only the runtime. Numba would load its whole compiler, and SciPy."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def _guard_against_spurious_io_errors(self) -> contextlib.suppress:
        return contextlib.suppress(OSError)
