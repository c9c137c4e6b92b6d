"""The ledger of a diagonal run in mpmath, written from the definitions alone."""

import mpmath
import numpy as np

import hbac_qutip as hb

mp = mpmath.MPContext()
mp.dps = 400  # a population of 1e-300 beside 1 keeps a hundred digits


def _level(j, qubits, n):
    """The level of `qubits` within level j of the register."""
    return sum((j >> (n - 1 - k) & 1) << place for place, k in enumerate(reversed(qubits)))


def _mix(p, qubits, n, moves):
    """A Markov step on `qubits`: `moves(level)` maps each new level to its probability."""
    new = [mp.zero] * len(p)
    for j, weight in enumerate(p):
        for level, chance in moves(_level(j, qubits, n)).items():
            i = j
            for place, k in enumerate(reversed(qubits)):
                i = i & ~(1 << (n - 1 - k)) | (level >> place & 1) << (n - 1 - k)
            new[i] += weight * chance
    return new


def _two_levels(a, b, down, up):
    table = {a: {a: 1 - up, b: up}, b: {b: 1 - down, a: down}}
    return lambda level: table.get(level, {level: 1})


def _entropy(p):
    return -mp.fsum(x * mp.log(x) for x in p if x > 0)


def run(register, schedule, populations=None):
    """The last row of the ledger under ideal gates, rounded to floats only at the end."""
    n, qubits = len(register), register.qubits
    xi = [mp.mpf(q.xi) for q in qubits]
    bath = [1 / (1 + mp.exp(2 * x)) for x in xi]
    if populations is None:
        populations = [
            mp.fprod(b if _level(j, [k], n) else 1 - b for k, b in enumerate(bath))
            for j in range(2**n)
        ]
    p = [mp.mpf(x) for x in populations]

    def excitations():
        return np.array(
            [mp.fsum(x for j, x in enumerate(p) if _level(j, [k], n)) for k in range(n)]
        )

    start, driven, absorbed, dumped = _entropy(p), 0, 0, 0
    for step in schedule:
        own, before = list(getattr(step, "qubits", None) or range(n)), excitations()
        if isinstance(step, hb.Gate):
            p = _mix(p, own, n, lambda level, to=step.unitary.mapping: {int(to[level]): 1})
            driven = driven + excitations() - before
            continue
        if isinstance(step, hb.LevelBath):
            earlier, down, up = p, mp.mpf(step.down), mp.mpf(step.up)
            p = _mix(p, own, n, _two_levels(*step.levels, down, up))
            lower = [j for j in range(2**n) if _level(j, own, n) == step.levels[0]]
            dumped += mp.fsum(p[j] - earlier[j] for j in lower) * (mp.log(down) - mp.log(up))
        levelled, reset = excitations(), []
        if isinstance(step, hb.Reset):
            reset = step.qubits or [k for k in range(n) if qubits[k].reset]
        for k in range(n):
            share = 1 if k in reset else -mp.expm1(-mp.mpf(step.duration) / qubits[k].t1)
            p = _mix(p, [k], n, _two_levels(0, 1, share * (1 - bath[k]), share * bath[k]))
        absorbed = absorbed + excitations() - before
        dumped -= 2 * (excitations() - levelled) @ xi
    gaps, ones = np.array([mp.mpf(q.gap) for q in qubits]), excitations()
    row = {
        "bias": 1 - 2 * ones,
        "excitation": ones,
        "qubit_entropy": [_entropy([x, 1 - x]) for x in ones],
        "purity": mp.fsum(x * x for x in p),
        "entropy": _entropy(p),
        "entropy_deficit": n * mp.log(2) - _entropy(p),
        "work": mp.fsum(driven * gaps),
        "heat": absorbed * gaps,
        "entropy_production": _entropy(p) - start + dumped,
    }
    return {name: np.array(value, dtype=float) for name, value in row.items()}
