"""How kernels are compiled, cached and threaded.

Numba compiles a function anew for each literal and each integer type that a kernel passes to it,
which is why such arguments are wrapped in `int64`.
"""

import hashlib
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from .cache import KernelCache, say_once
from .dispatcher import Kernel

F = TypeVar("F", bound=Callable[..., Any])

# Numba renews a cached function when its own file changes, but not when a function that it calls
# does. A digest of all kernels in each cached name keeps stale code from ever being loaded.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES + b"checked" * bool(numba.config.BOUNDSCHECK)).hexdigest()[:8]

_OPTIONS = {"nopython": True, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}


class JitDisabledError(RuntimeError):
    """A kernel was called while Numba's compiler is switched off."""


def _refuse(*arguments: Any, **options: Any) -> NoReturn:
    raise JitDisabledError(
        "NUMBA_DISABLE_JIT must be unset or 0, since the kernels of hbac_qutip run only when "
        f"compiled, got {numba.config.DISABLE_JIT}: unset it and start again"
    )


def _compile(function: F, *llvm_attributes: str, **options: Any) -> F:
    if numba.config.DISABLE_JIT:  # the operations in `lanes` exist only as machine code
        return cast(F, _refuse)
    function.__qualname__ += f"_{_DIGEST}"
    vars(function)["llvm_attributes"] = llvm_attributes
    kind = CPUDispatcher if "parallel" in options else Kernel
    compiled = kind(function, targetoptions=_OPTIONS | options)
    with suppress(RuntimeError):  # no folder is writable, so each process compiles for itself
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return _compile(function, _nrt=False, forceinline=False)


def steering(function: F) -> F:
    """Compile a kernel that leaves its long loops to others, so that its own are not unrolled."""
    return _compile(function, "noinline", "optsize", _nrt=False, forceinline=False)


def inlined(function: F) -> F:
    """Compile a few lines that only other kernels call, into their callers."""
    return _compile(function, _nrt=False, forceinline=True)


def summing(function: F) -> F:
    """Compile a kernel whose sums may be reordered, which lets the compiler vectorise them."""
    reordering = {"reassoc", "contract"}
    return _compile(function, "noinline", _nrt=False, forceinline=False, fastmath=reordering)


def allocating(function: F) -> F:
    """Compile a function that makes arrays of its own."""
    return _compile(function, _nrt=True, forceinline=False)


def threaded(function: F) -> F:
    """Compile a function whose `prange` loops, and nothing else, run on all cores."""
    others = ("comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil")
    parallel = {"prange": True, "fusion": False, **dict.fromkeys(others, False)}
    return _compile(function, _nrt=True, forceinline=False, parallel=parallel)


_POOL = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _POOL.acquire(blocking=False))
    # A child would wait for ever for a compilation that another thread had begun in its parent.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


@contextmanager
def thread_pool() -> Iterator[bool]:
    """Whether the caller may use Numba's threads.

    Some of Numba's threading layers abort the process when two Python threads use them at once,
    and others when a forked child does. So one caller at a time gets them, and a child never.
    """
    granted = _POOL.acquire(blocking=False)
    try:
        yield granted and numba.get_num_threads() > 1
    finally:
        if granted:
            _POOL.release()


class _Announcer(event.Listener):
    """Says once why the first run is slow. Numba sends this event only on a miss in its cache."""

    def on_start(self, news: Any) -> None:
        if news.data["dispatcher"].py_func.__qualname__.endswith(_DIGEST):
            say_once(
                "compiling kernels, which takes 5 to 15 seconds for each kind of run; later runs "
                "reuse them, and `hbac compile` makes them ahead"
            )

    def on_end(self, news: Any) -> None:
        """The end needs no word."""


event.register("numba:compile", _Announcer())
