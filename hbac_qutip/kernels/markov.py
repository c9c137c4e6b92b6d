"""The steady state of a Markov chain, by state reduction (Grassmann, Taksar and Heyman).

This is Gaussian elimination arranged so that it never subtracts. Every population therefore keeps
its relative accuracy, be it 1e-100, and however slow the slowest rate is. LU has neither property.
"""

import numpy as np

from .compiler import allocating, inlined


@inlined
def _add_multiple(target: np.ndarray, source: np.ndarray, factor: float) -> None:
    for j in range(len(target)):
        target[j] += factor * source[j]


@allocating
def settle(chain: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, int]:
    """Where `mass` ends up on average, and how many steady states there are. Both are used up.

    chain[i, j] is the probability of i → j. Levels are taken out from the last down, and their
    traffic is rerouted. One that nothing leaves stays as the root of a steady state, and collects
    the mass that drains into it.
    """
    size = len(mass)
    roots, found = np.empty(size, dtype=np.int64), 0
    for k in range(size - 1, -1, -1):
        row, leaving = chain[k], 0.0
        for j in range(k):
            leaving += row[j]
        for r in range(found):
            leaving += row[roots[r]]
        if leaving == 0:
            roots[found] = k
            found += 1
            continue
        for i in range(-1, k):  # −1 stands for the mass
            target = mass if i < 0 else chain[i]
            if target[k]:
                target[k] /= leaving
                _add_multiple(target[:k], row, target[k])
                for r in range(found):
                    target[roots[r]] += target[k] * row[roots[r]]

    steady, part = np.zeros(size), np.empty(size)
    for r in range(found):
        root, total = roots[r], 0.0
        for i in range(size):
            part[i] = 1.0 if i == root else 0.0
        for i in range(root, size):
            if part[i]:
                _add_multiple(part[i + 1 :], chain[i, i + 1 :], part[i])
                total += part[i]
        _add_multiple(steady, part, mass[root] / total)
    return steady, found
