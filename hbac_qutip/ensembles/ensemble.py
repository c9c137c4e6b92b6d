"""A planned run on every molecule of an ensemble, as one set of rows with its notes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..accounting import ledger
from ..accounting.record import Record
from ..engines.interface import Playback
from ..engines.rows import Rows
from ..engines.selection import ENGINES, play
from ..engines.variants import Variants, that_matter
from ..model.device import Device
from ..model.distributions import Distribution
from ..model.gate_model import as_gate_model
from ..model.lowering import unfelt
from ..model.members import qubit_of
from ..model.operations import Transfer
from ..model.qubit import is_in_joules
from ..model.register import labels_of, thermal_baths
from ..model.state import State
from ..support.processes import one_thread
from ..support.warning import warn
from .integration import TOLERANCE, Convergence, Sums, distance, integrate
from .mean_state import mean_rows
from .molecule_run import MoleculePlayer, Player
from .resonances import resonances_of

_MOST_FOLLOWED = 2**24  # polarizations over all steps, among which the peaks are sought


class Mean(NamedTuple):
    """What an ensemble gives. `start` is None where all molecules start alike."""

    rows: Rows
    engine: str
    start: State | None
    names: tuple[str, ...]
    converged: bool

    def applied_to(self, record: Record) -> Record:
        """The record of the nominal plan, with these rows in it, as that of the ensemble."""
        cycle_ends = record.cycle_ends
        if self.start is not None and not record.steady:  # they follow from the nominal start
            cycle_ends = record.ends_of_cycles
        return replace(
            record,
            engine=self.engine,
            initial=self.start or record.initial,
            converged=record.converged and self.converged,
            cycle_ends=cycle_ends,
            spread=self.names,
        )


class Ensemble:
    """A spread on a device, for one `playback`. It is false if no parameter can have an effect.

    `notes` say which have none. `engine` is the one that was asked for.
    """

    def __init__(
        self,
        device: Device,
        spread: Sequence[Distribution],
        playback: Playback,
        engine: str = "auto",
    ) -> None:
        self._device, self._playback, self._engine = device, playback, engine
        varying = [own for own in spread if own.low < own.high]
        self._spread = [varying[k] for k in that_matter(device, playback, varying)]
        self.notes: tuple[str, ...] = ()
        if idle := [own.name for own in varying if not any(own is s for s in self._spread)]:
            self.notes = (
                f"the spread of {', '.join(idle)} has no effect, since the state stays diagonal: "
                "permutation gates feel neither T2* nor an uneven drive, unless the GateModel has "
                "per='coupling' or pulsed=True",
            )
        for own in self._spread:
            _require_gaps(device, own)
            _require_one_frame(playback, own)

    def __bool__(self) -> bool:
        return bool(self._spread)

    def mean(
        self,
        player: Player = play,
        samples: int = 0,
        progress: bool | None = None,
    ) -> Mean:
        """Play the molecules with `player`, and read the observables off their mean state."""
        playback, register = replace(self._playback, observables=()), self._playback.register
        skips = min(playback.every, len(playback.schedule)) > 1
        peaks = skips and len(playback.schedule) * len(register) <= _MOST_FOLLOWED
        molecule = MoleculePlayer(register, player, samples, peaks)
        variants = Variants(self._device, playback, (), self._engine, molecule)
        spread = _that_are_felt(variants, self._spread)
        sums = Sums(replace(variants, parameters=[own.parameter for own in spread]), progress)
        found = integrate(sums, spread, resonances_of(playback))
        figures = {own.parameter.figure for own in spread}
        with one_thread():
            times = None if "time" in figures else sums.times
            rows, start = mean_rows(sums.total, self._playback, times)
        notes = [_statement(self._spread, found), *(n for own in spread for n in own.notes)]
        if found.error > TOLERANCE:
            notes.insert(0, _doubt(found))
            warn(notes[0])
        notes += _notes(figures, playback)
        varied = {own.parameter.figure for own in self._spread}
        gates = as_gate_model(self._device.gates)
        notes += [
            f"the spread of {own}" for own in unfelt(varied, playback.schedule.sources, gates)
        ]
        if sums.engines != {"populations"}:
            notes += _lowered_t2(self._device, spread)
        if np.isnan(rows.driven[-1]).any():
            notes.append("work and heat are NaN: a bias of 1 makes a molecule's gap infinite")
        if skips and not peaks:
            notes.append("to save memory, the peaks are those of the rows that were kept")
        notes += [f"in a molecule, {note}" for note in sums.notes.values()]
        starts_differ = figures & {"bias", "temperature"} or thermal_baths(register)
        return Mean(
            replace(rows, notes=tuple(notes)),
            max(sums.engines, key=list(ENGINES).index),
            start if starts_differ or player is not play else None,
            tuple(own.name for own in self._spread),
            found.error <= TOLERANCE,
        )


def _require_gaps(device: Device, distribution: Distribution) -> None:
    gaps, parameter = ledger.gaps(device.register), distribution.parameter
    for k in parameter.members if parameter.figure == "bias" else ():
        if gaps[k] == 0 and not is_in_joules(qubit_of(device.register.qubits[k])):
            raise ValueError(
                f"a spread of {distribution.name} needs a nominal bias above 0, got 0, whose "
                "default gap of 0 has no work or heat: give a typical bias, or a gap in joules"
            )


def _require_one_frame(playback: Playback, distribution: Distribution) -> None:
    in_hertz = distribution.parameter.unit == "Hz"
    if in_hertz and thermal_baths(playback.register) and playback.has_coherences:
        raise ValueError(
            f"a spread of {distribution.name} cannot dephase the coherences of Register.thermal, "
            "whose frame rotates with each molecule's own Hamiltonian: use local baths, or a t2"
        )


def _that_are_felt(variants: Variants, spread: list[Distribution]) -> list[Distribution]:
    """Of several parameters, all but the frequencies and the drive, where they change nothing.

    A run is an analytic function of these. So if one has no effect between two values that are in
    no way special, it has none at all.
    """
    lines = [k for k, own in enumerate(spread) if own.parameter.unit == "Hz" or own.name == "drive"]
    if len(spread) < 2 or not lines or any(own.listed for own in spread):
        return spread
    variants = replace(variants, parameters=[own.parameter for own in spread])
    base, other = np.transpose([own.values(np.array([0.6180339, 0.2928932])) for own in spread])
    first, felt = variants.run(base.tolist()).terms, list(spread)
    for k in lines:
        moved = variants.run(np.where(np.arange(len(base)) == k, other, base).tolist()).terms
        if len(felt) > 1 and distance(first, moved) <= 1e-12:
            felt = [own for own in felt if own is not spread[k]]
    return felt


def _statement(spread: Sequence[Distribution], found: Convergence) -> str:
    what = ", ".join(f"{own.name} ({own.text})" for own in spread)
    how = f"an exact sum over {found.molecules:,} molecules"
    if found.method != "listed values":
        how = (
            f"{found.molecules:,} molecules, by {found.method}, which is good to about "
            f"{max(found.error, 1e-8):.0e} of the largest polarization or coherence"
        )
    return f"this is the mean state of an ensemble with a spread of {what}: {how}"


def _doubt(found: Convergence) -> str:
    return (
        f"the mean over the spread has not converged: with {found.molecules:,} molecules it may "
        f"be off by {found.error:.0e} of the largest polarization or coherence. Spread fewer "
        "parameters, or give the pair (values, weights) with molecules of your own"
    )


def _lowered_t2(device: Device, spread: Sequence[Distribution]) -> list[str]:
    """Where molecules cannot have the T2 that was given, unless that is only due to T1."""
    ends = {own.name: own.values(np.array([1e-3, 1 - 1e-3])) for own in spread}
    notes = []
    for label, member in zip(labels_of(device.register), device.register.qubits, strict=True):
        if f"{label}.t1" in ends:
            qubit = qubit_of(member)
            t2 = ends.get(f"{label}.t2", [qubit.t2 if qubit.t2 < 2 * qubit.t1 else 0.0])[-1]
            if t2 > 2 * ends[f"{label}.t1"][0]:
                notes.append(
                    f"{label}.t2 is lowered to 2·T1 in the molecules where it exceeds that"
                )
    return notes


def _notes(figures: set[str], playback: Playback) -> list[str]:
    """What stays at its nominal value."""
    notes = []
    if "time" in figures:
        notes.append("the molecules are averaged after the same step, and shown at its mean time")
    if figures & {"bias", "temperature"}:
        notes.append(
            "each molecule's work, heat and entropy production count with its own gaps and baths; "
            "temperatures, limits and figures of merit refer to the nominal ones"
        )
    if figures & {"bias", "temperature", "t1"} and playback.schedule.operations.of(Transfer):
        notes.append("each LevelBath keeps its nominal probabilities in all molecules")
    return notes
