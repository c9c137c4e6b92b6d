"""How narrow a band of frequencies a run's pulses can select, and how far out that may lie.

A smooth pulse leaves spins outside its band alone to many digits. Two grids that both miss the band
therefore agree, so it is not enough to refine until they do.
"""

import math
from typing import NamedTuple

import numpy as np

from ..engines.interface import Playback
from ..model.operations import Evolve
from ..model.register import couplings_of

_LIFETIMES = 5.0  # a pulse of more than this many T2 selects no more narrowly


class Resonances(NamedTuple):
    """In hertz: the least `width` of a band, and the `span` of the register's own offsets."""

    width: float = math.inf
    span: float = 0.0


def resonances_of(playback: Playback) -> Resonances:
    """Pulses that follow each other without a break count as one."""
    schedule, register = playback.schedule, playback.register
    driven = [sum(op.duration for op in step.of(Evolve) if op.members) for step in schedule.steps]
    if not any(driven):
        return Resonances()
    breaks = np.array([step.duration > 0 for step in schedule.steps]) & np.equal(driven, 0)
    trains = np.bincount(np.cumsum(breaks[schedule.codes]), np.array(driven)[schedule.codes])
    longest = min(trains.max(), _LIFETIMES * max(member.t2 for member in register.qubits))
    hamiltonian = couplings_of(register).hamiltonian
    span = 0.0 if hamiltonian is None else np.ptp(hamiltonian.diagonal().real) / math.tau
    return Resonances(2 / float(longest), float(span))
