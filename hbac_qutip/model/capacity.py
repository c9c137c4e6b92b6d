"""The stated limits on size, and the refusals past them."""

import math
import os
from pathlib import Path

MAX_QUBITS = {"populations": 26, "density": 13, "qutip": 10}
MAX_STEPS = 10**8
MAX_REGISTER = 10**5
MAX_PERMUTATION_QUBITS = 62  # a basis state's index is a 64-bit integer


def memory() -> float:
    """Bytes of memory in this machine or container; infinite where the system does not tell."""
    try:
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):
        return math.inf
    try:
        return min(total, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def size_text(size: float) -> str:
    """A number of bytes as people read it."""
    if size >= 2**70:
        return f"about 1e{math.log10(size):.0f} bytes"
    power = max(0, int(size).bit_length() - 1) // 10
    unit = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")[power]
    return f"{size / 1024**power:.4g} {unit}"


def fits(size: float) -> bool:
    """Whether this machine can hold `size` bytes. For a small size it is not even asked."""
    return size <= 2**24 or size <= memory()


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse an allocation of `size` bytes that this machine cannot hold."""
    if not fits(size):
        raise ValueError(
            f"{what} needs {size_text(size)} of memory, and this machine has "
            f"{size_text(memory())}: {advice}"
        )


def require_levels(n: int, what: str) -> None:
    """Refuse to list all 2ⁿ levels of more qubits than any engine takes."""
    if n > MAX_QUBITS["populations"]:
        raise ValueError(
            f"{what} takes at most {MAX_QUBITS['populations']} qubits, got {n}, whose populations "
            f"alone need {size_text(8 << n)}: use fewer qubits"
        )


def require_steps(count: int, advice: str) -> None:
    """Refuse a schedule longer than MAX_STEPS."""
    if count > MAX_STEPS:
        raise ValueError(f"a schedule holds at most {MAX_STEPS:,} steps, got {count:,}: {advice}")


def require_ledger(steps: int, every: int, columns: int) -> int:
    """Refuse a ledger too large for memory. Returns its number of rows."""
    rows = -(-steps // every) + 1
    size = 16 * rows * columns  # as much again for the columns that follow from these
    require_memory(size, f"a ledger of {rows:,} rows", f"keep fewer with an `every` above {every}")
    return rows
