"""The stated limits on size, and the refusals past them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import Any

MAX_QUBITS = {"populations": 26, "density": 13, "qutip": 10}
MAX_STEPS = 10**8
MAX_REGISTER = 10**5
MAX_PERMUTATION_QUBITS = 62  # a basis state's index is a 64-bit integer

_ROOT = Path("/")


def memory() -> float:
    """The bytes that this process may use: the machine's, or less where they are capped."""
    return float(min(chain(_system_limits(), _cgroup_limits()), default=math.inf))


def _system_limits() -> Iterator[int]:
    """The machine's memory, and what is left under `ulimit -v` and `ulimit -d`."""
    import psutil

    with suppress(OSError, psutil.Error):
        yield psutil.virtual_memory().total
        if hasattr(psutil, "RLIMIT_AS"):  # only the systems that enforce these have them
            process = psutil.Process()
            used = process.memory_info()
            for kind, size in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
                if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                    yield max(0, limit - size)


def _cgroup_limits() -> Iterator[int]:
    """The limits on this process's control group and on each above it, as Slurm and Docker set."""
    # Each place where groups are mounted, and the group that is at its top.
    mounts = {"/sys/fs/cgroup": "/", "/sys/fs/cgroup/memory": "/"}
    mounted = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (?:cgroup2 |cgroup .*\bmemory\b)"
    mounts |= {place: top for top, place in _find(mounted, "/proc/self/mountinfo")}
    second = _find(r"^0::(.*)", "/proc/self/cgroup")
    first = _find(r"^\d+:[^:]*\bmemory\b[^:]*:(.*)", "/proc/self/cgroup")
    for groups, name, pattern in (
        (second, "memory.max", r"^\d+$"),
        (first, "memory.limit_in_bytes", r"^\d+$"),
        (first, "memory.stat", r"^hierarchical_memory_limit (\d+)$"),  # of groups out of sight too
    ):
        group = PurePosixPath(groups[0] if groups else "/")
        for place, top in mounts.items():
            inner = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
            for folder in (inner, *inner.parents):
                yield from map(int, _find(pattern, f"{place}/{folder}/{name}"))


def _find(pattern: str, path: str) -> list[Any]:
    """The matches in the lines of a system file, which need not exist."""
    try:
        text = (_ROOT / path.lstrip("/")).read_text(errors="surrogateescape")
    except OSError:
        return []
    return re.findall(pattern, text, re.MULTILINE)


def size_text(size: float) -> str:
    """A number of bytes as people read it."""
    if size >= 2**70:
        return f"about 1e{math.log10(size):.0f} bytes"
    power = max(0, int(size).bit_length() - 1) // 10
    unit = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")[power]
    return f"{size / 1024**power:.4g} {unit}"


def fits(size: float) -> bool:
    """Whether this process may take `size` bytes. For a small size the system is not even asked."""
    return size <= 2**24 or size <= memory()


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse an allocation of `size` bytes that this process may not make."""
    if not fits(size):
        raise ValueError(
            f"{what} needs {size_text(size)} of memory, and this process may use "
            f"{size_text(memory())}: {advice}"
        )


def require_levels(n: int, what: str) -> None:
    """Refuse to list all 2ⁿ levels of more qubits than any engine takes."""
    if n > MAX_QUBITS["populations"]:
        raise ValueError(
            f"{what} takes at most {MAX_QUBITS['populations']} qubits, got {n}, whose populations "
            f"alone need {size_text(8 << n)}: use fewer qubits"
        )


def require_size(size: int, what: str) -> None:
    """As `require_levels`, for any number of populations."""
    if size > 2 ** MAX_QUBITS["populations"]:
        raise ValueError(
            f"{what} takes at most 2**{MAX_QUBITS['populations']} populations, got "
            f"2**{math.log2(size):.4g}: use fewer qubits, or a Group for equivalent ones"
        )


def require_steps(count: int, advice: str) -> None:
    """Refuse a schedule longer than MAX_STEPS."""
    if count > MAX_STEPS:
        raise ValueError(f"a schedule holds at most {MAX_STEPS:,} steps, got {count:,}: {advice}")


def require_ledger(steps: int, every: int, columns: int) -> int:
    """Refuse a ledger too large for memory. Returns its number of rows."""
    rows = -(-steps // every) + 1
    size = 16 * rows * columns  # as much again for the columns that follow from these
    if not fits(size):
        advice = f"keep fewer with an `every` above {every}"
        require_memory(size, f"a ledger of {rows:,} rows", advice)
    return rows
