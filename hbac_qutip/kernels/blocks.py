"""Vectors too long for the cache, in blocks, on threads.

The work is cut into the same tasks however many threads there are, so the numbers never depend
on the machine's cores.
"""

import numpy as np
from numba import int64, prange

from .channels import copy, relax_vector
from .compiler import allocating, threaded
from .measures import entropy_sums, fold, squares

BITS = 15
BLOCK = 1 << BITS
TASKS = 64


@allocating
def _relax_task(x: np.ndarray, rates: np.ndarray, offset: float, high: bool, task: int) -> None:
    """Read x as a matrix with a block in each row.

    The low qubits act within a row. The high ones act down the columns, which are taken a few at
    a time into a contiguous tile: in place, their stride would defeat the cache.
    """
    rows, split = len(x) // BLOCK, len(rates) - BITS
    if not high:
        for row in range(task * rows // TASKS, (task + 1) * rows // TASKS):
            relax_vector(x[row * BLOCK : (row + 1) * BLOCK], rates[split:], int64(0), offset)
        return
    width = max(16, BLOCK // max(rows, TASKS))
    tile = np.empty(rows * width)
    for column in range(task * BLOCK // TASKS, (task + 1) * BLOCK // TASKS, width):
        for row in range(rows):
            copy(x[row * BLOCK + column :][:width], tile[row * width :])
        relax_vector(tile, rates[:split], int64(0), offset)
        for row in range(rows):
            copy(tile[row * width :][:width], x[row * BLOCK + column :])


@threaded
def relax_blocks(x: np.ndarray, rates: np.ndarray, offset: float, threads: bool) -> None:
    """`relax_vector` in two passes over the memory."""
    for high in (False, True):
        if threads:
            for task in prange(TASKS):
                _relax_task(x, rates, offset, high, int64(task))
        else:
            for task in range(TASKS):
                _relax_task(x, rates, offset, high, task)


# What `_survey` finds for each block.
MARGINALS, SQUARES, ENTROPY = range(3)


@allocating
def _survey_task(
    x: np.ndarray, offset: float, n: int, job: int, out: np.ndarray, task: int
) -> None:
    scratch = np.empty(BLOCK // 2)
    for row in range(task * len(out) // TASKS, (task + 1) * len(out) // TASKS):
        block = x[row * BLOCK : (row + 1) * BLOCK]
        if job == MARGINALS:
            out[row, BITS] = fold(block, out[row, :BITS], scratch)
        elif job == SQUARES:
            out[row, 0] = squares(block, offset)
        else:
            out[row, 0], out[row, 1], out[row, 2] = entropy_sums(block, offset, n)


@threaded
def _survey(x: np.ndarray, offset: float, n: int, job: int, threads: bool) -> np.ndarray:
    out = np.zeros((len(x) // BLOCK, BITS + 1))
    if threads:
        for task in prange(TASKS):
            _survey_task(x, offset, n, job, out, int64(task))
    else:
        for task in range(TASKS):
            _survey_task(x, offset, n, job, out, task)
    return out


@allocating
def fold_blocks(x: np.ndarray, ones: np.ndarray, scratch: np.ndarray, threads: bool) -> None:
    """`fold`: each block gives the low qubits, and the blocks' totals give the high ones."""
    split = len(ones) - BITS
    out = _survey(x, 0.0, len(ones), int64(MARGINALS), threads)
    fold(out[:, BITS].copy(), ones[:split], scratch)
    for k in range(BITS):
        ones[split + k] = out[:, k].sum()


@allocating
def sum_blocks(
    x: np.ndarray, offset: float, n: int, job: int, threads: bool
) -> tuple[float, float, float]:
    """`squares` (in the first place) or `entropy_sums`, by `job`."""
    out = _survey(x, offset, n, int64(job), threads)
    return out[:, 0].sum(), out[:, 1].sum(), out[:, 2].sum()
