"""Numba's dispatcher, without the work that makes it slow to compile kernels that call each other.

Above all, Numba would make machine code for each function, with a copy of all that it calls, and
so compile the innermost loops once for every level above them. Here a function that a kernel calls
is optimised and assembled only as a part of that kernel.
"""

import gc
from collections.abc import Callable
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

# A kernel that allocates nothing has no closure, `with`, `raise` or array expression for these
# passes to rewrite, and no reference for the last to release.
_IDLE_PASSES = (
    "WithLifting",
    "InlineClosureLikes",
    "RewriteDynamicRaises",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "InlineOverloads",
    "NopythonRewrites",
    "IRLegalization",
)


class Kernel(CPUDispatcher):
    """Python calls its machine code. Other kernels see a twin that has none."""

    def __init__(self, function: Any, targetoptions: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=targetoptions, pipeline_class=_Compiler)

    def compile(self, signature: Any) -> Any:
        """Compile it, or load it. The garbage collector would only search Numba's many objects."""
        with global_compiler_lock:
            collects = gc.isenabled()
            gc.disable()
            try:
                return _in_one_chunk(super().compile, signature)
            finally:
                if collects:
                    gc.enable()

    @cached_property
    def _twin(self) -> CPUDispatcher:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return CPUDispatcher(self.py_func, targetoptions=options, pipeline_class=_Linker)

    @property
    def _numba_type_(self) -> types.Dispatcher:
        return types.Dispatcher(self._twin)


def _in_one_chunk(function: Callable[[Any], Any], argument: Any) -> Any:
    return function(argument)


# CPython keeps its frames in chunks of 16 kB, and asks the system for a new one whenever a call
# passes the end of the last. Numba's deep recursion does that tens of thousands of times. A frame
# of just over 512 kB gets a chunk of 1 MB, whose second half then holds all the frames below it.
_in_one_chunk.__code__ = _in_one_chunk.__code__.replace(co_stacksize=2**16)


class _SharedFlags(Flags):
    """Numba compiles `min`, `max` and the like anew for each caller whose flags are not equal.

    These are equal wherever the two options that change such code are.
    """

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _SharedFlags):
            return False
        return bool(self.nrt == other.nrt and self.fastmath == other.fastmath)

    def __hash__(self) -> int:
        return hash(self.nrt)


class _Library(JITCodeLibrary):
    """The LLVM code of one function, which gets that function's `llvm_attributes`."""

    def __init__(self, codegen: Any, function: Any) -> None:
        super().__init__(codegen, function.__qualname__)
        self._attributes = getattr(function, "llvm_attributes", ())
        self.enable_object_caching()

    def add_ir_module(self, module: Any) -> None:
        own = next(function for function in module.functions if not function.is_declaration)
        for attribute in self._attributes:
            own.attributes.add(attribute)
        super().add_ir_module(module)


class _LinkedOnly(_Library):
    """LLVM code that never reaches the execution engine."""

    codegen: Any = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        """The caller does that."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        if not self._finalized:
            self.finalize()
        return 0


class _Compiler(Compiler):
    library = _Library

    def compile_extra(self, function: Any) -> Any:
        self.state.flags = _SharedFlags(self.state.flags)
        self.state.library = self.library(self.state.targetctx.codegen(), function)
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.nrt:
            pipeline.passes = [p for p in pipeline.passes if p[0].__name__ not in _IDLE_PASSES]
            pipeline.finalize()
        return [pipeline]


class _Linker(_Compiler):
    library = _LinkedOnly
