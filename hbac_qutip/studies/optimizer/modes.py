"""A molecule's steps as small matrices, and the gates that its search may use.

A vector holds ⟨Π (Z_k − b_k)⟩ for sets of spins k with the thermal biases b_k. The empty set comes
first, and its entry is 1. All others are 0 in the thermal state, so small biases keep their digits,
and each of them decays by itself in a wait. Two more entries add up the gates' time and their cost.
"""

import itertools
import math
from functools import cache, cached_property, reduce

import numpy as np

from ...accounting.ledger import gaps
from ...model.gate import Gate, permutation_gate
from ...model.levels import thermal_levels
from ...model.permutation import Ints, Permutation
from ...model.register import couplings_of, per_qubit
from ...model.state import State
from ...model.steps import BathStep, Step, Wait
from ...model.synthesis.molecule import Molecule, Spins, molecule_of
from ...model.synthesis.shortest import times_on
from ...model.xi import Floats
from ...protocols.alternation import period_map
from ...protocols.task import CoolingTask
from ...schedule import Schedule

TIME, COST = -2, -1

_WHOLE, _LARGEST_SET = 6, 3  # beyond so many spins, only sets of up to three are followed
_TOLL = 3e-5  # of the largest bias; a gate that gains less is not worth typing in
_INSTANT = 1e-6  # of the shortest lifetime; a wait this long gives the generator


class Modes:
    """The `start` of a task, and the form that is its `goal`: the target's gain less the cost."""

    def __init__(self, task: CoolingTask, work_price: float) -> None:
        self._task, register = task, task.register
        n, biases = len(register), per_qubit(register, "bias")
        sizes = range(1 + (n if n <= _WHOLE else _LARGEST_SET))
        sets = [own for size in sizes for own in itertools.combinations(range(n), size)]
        self._reading = _products(sets, [([1, 1], [1 - b, -1 - b]) for b in biases])
        self._writing = _products(sets, [([(1 + b) / 2, (1 - b) / 2], [0.5, -0.5]) for b in biases])
        self._thermal, self.size = thermal_levels(register.qubits), len(sets) + 2
        self.singles, self.t1 = slice(1, n + 1), per_qubit(register, "t1")
        self.rates = np.array([*(sum(1 / self.t1[k] for k in own) for own in sets), 0.0, 0.0])
        self.start, self.goal, self._energy = np.zeros((3, self.size))
        self.start[:TIME] = self._departure(task.state or self._thermal)
        self.goal[[1 + task.target, COST]] = 1.0, -1.0
        if work_price:
            self._energy[self.singles] = -work_price * gaps(register) / 2
        self.scale = (
            min(max(biases.max(), np.abs(self.start[1:]).max()), 1 - biases[task.target]) or 1.0
        )
        self._matrices: dict[Step, Floats] = {}
        self._mixes = couplings_of(register).move_populations

    @cached_property
    def generator(self) -> Floats:
        """How a wait changes a vector in unit time. Under cross-relaxation it is not diagonal."""
        if not self._mixes:
            return np.diag(-self.rates)
        instant = _INSTANT / self.rates.max()
        return (self._of(Wait(instant))[0] - np.eye(self.size)) / instant

    def waiting(self, time: float) -> Floats:
        """The matrix of a wait, as quickly as the tuning of its length needs it."""
        from scipy.linalg import expm

        return expm(self.generator * time) if self._mixes else np.diag(np.exp(-self.rates * time))

    def of_bath(self, step: BathStep) -> Floats:
        """What a plan foresees of a bath step."""
        if step not in self._matrices:
            self._matrices[step] = self._of(step)[0]
        return self._matrices[step]

    def of_gate(self, gate: Gate) -> Floats:
        """The same for a gate, which also adds to the time and the cost."""
        if gate not in self._matrices:
            matrix, duration = self._of(gate)
            matrix[TIME, 0] = duration
            matrix[COST] += self._energy @ (matrix - np.diag(np.exp(-self.rates * duration)))
            matrix[COST, 0] += _TOLL * self.scale
            self._matrices[gate] = matrix
        return self._matrices[gate]

    def _of(self, step: Step) -> tuple[Floats, float]:
        """Its matrix and its duration."""
        linear, matrix = period_map(self._task, Schedule([step])), np.eye(self.size)
        images = (
            self._writing @ linear.matrix()
            if linear.size <= 2**_WHOLE
            else list(map(linear, self._writing))
        )
        matrix[1:TIME, :TIME] = self._reading[1:] @ np.transpose(images)
        level = 1 / linear.size
        moved, offset = linear.advance(self._thermal.excess_over(level), level)
        matrix[:TIME, 0] = self._departure(State(moved + offset, None, moved + (offset - level)))
        return matrix, linear.duration

    def _departure(self, state: State) -> Floats:
        level = 1 / self._reading.shape[1]
        change = state.excess_over(level) - self._thermal.excess_over(level)
        return np.append(1.0, self._reading[1:] @ change)


def _products(sets: list[Spins], pairs: list[tuple[list[float], list[float]]]) -> Floats:
    """For each set, the Kronecker product of each spin's second vector if it is in the set."""
    return np.array(
        [
            reduce(np.kron, [np.array(pair[k in own], float) for k, pair in enumerate(pairs)])
            for own in sets
        ]
    )


def small_gates(task: CoolingTask, kinds: int) -> list[Gate]:
    """SWAPs and CNOTs of coupled spins, and compressions of three that are joined.

    A compression need only leave the majority in its target. So beside the usual one there are the
    `kinds` quickest that do this, whatever they leave in the other two spins. Flips of one spin are
    of use only where a spin may be inverted: by the start, or by cross-relaxation.
    """
    molecule, gates = molecule_of(task.register, task.gates.time), list[Gate]()
    n = len(task.register)
    pairs = {pair for pair in itertools.permutations(range(n), 2) if _is_link(molecule, pair)}
    for pair in sorted(pairs):
        gates += [permutation_gate(Permutation([0, 1, 3, 2]), pair)]
        gates += [permutation_gate(Permutation([0, 2, 1, 3]), pair)] * (pair[0] < pair[1])
    for trio in itertools.combinations(range(n), 3):
        if len(pairs.intersection(itertools.combinations(trio, 2))) < 2:
            continue
        for target in trio:
            spins, images = (target, *(k for k in trio if k != target)), _compressions()
            order = np.argsort(times_on(molecule, images, spins), kind="stable")
            chosen = dict.fromkeys([0, *order[:kinds].tolist()])
            gates += [permutation_gate(Permutation(images[k]), spins) for k in chosen]
    if task.state is not None or couplings_of(task.register).move_populations:
        gates += [permutation_gate(Permutation([1, 0]), (k,)) for k in range(n)]
    return gates


def _is_link(molecule: Molecule, pair: Spins) -> bool:
    """Whether two spins are coupled, and more quickly than by way of any others."""
    time, path = molecule.approach(*pair)
    return math.isfinite(time) and len(path) == 1


@cache
def _compressions() -> Ints:
    """All that keep |000⟩ and put the majority in the first spin, the usual one first."""
    return np.array(
        [
            [0, a, b, d, c, *upper]
            for a, b, c in itertools.permutations(range(1, 4))
            for d, *upper in itertools.permutations(range(4, 8))
        ]
    )
