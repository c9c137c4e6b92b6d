"""From the uncertainties of a device to those of a run."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...accounting.record import Record
from ...engines.interface import Playback
from ...engines.rows import Rows
from ...engines.selection import play
from ...engines.variants import Variants, that_matter
from ...model.device import Device, as_device, sheet_of
from ...model.distributions import SCRAMBLINGS, Joint, read_distributions, sobol_points
from ...model.gate_model import GateModel, as_gate_model
from ...model.lowering import unfelt
from ...model.operations import Transfer
from ...model.register import Register, labels_of
from ...model.spread import left_out
from ...model.xi import Floats
from ...protocols.base import Protocol
from ...result import record_of, result_of
from ...schedule import Schedule
from ...simulation import simulate
from ...support import capacity, checks
from ...support.frozen import read_only
from ...support.threads import blas_threads
from .draws import Draws, play_draws
from .report import ErrorBars
from .sensitivity import Index, total_indices

_MOST_NUMBERS = 2**25  # polarizations that are kept, over all draws, rows and members


@blas_threads()
def error_bars(
    register: Register | Device,
    protocol: Protocol | Schedule,
    uncertain: Mapping[str, Any] | None = None,
    *,
    gates: GateModel | None = None,
    target: int | str | None = None,
    draws: int = 512,
    seed: int = 0,
) -> ErrorBars:
    """How far the uncertainties of a device move each polarization, and which matters most.

    The gates and waits are planned once, at the nominal values. That schedule is then played on
    devices whose parameters are drawn from their distributions.

    Parameters
    ----------
    register
        The qubits and their baths; or a device, with its gates, state and uncertainties.
    protocol
        A protocol such as `RCS()`, or a `Schedule`.
    uncertain
        Maps names such as `"H.t1"` or `"gates.error"` to a standard deviation, to a frozen SciPy
        distribution of the value itself, or to a pair (values, weights). These are independent,
        and take the place of all the device's own uncertainties. A standard deviation means a
        normal distribution about the nominal value, cut to the valid range.
    gates
        What gates cost; by default the device's, or else they are instant and perfect.
    target
        The member whose final polarization `sensitivity` is about; by default the protocol's.
    draws
        How many devices are drawn: at least 16, and best a power of two.
    seed
        The same seed gives the same figures, on any number of cores.
    """
    device = as_device(register, gates)
    draws = checks.integer("draws", draws, least=2 * SCRAMBLINGS, most=2**24)
    seed = checks.integer("seed", seed)
    joint, notes = joint_of(device, uncertain, as_device(register))
    every = capacity.MAX_STEPS
    planned = simulate(device, protocol, target=target, every=every, entropy=False, spread={})
    return bars_around(record_of(planned), device, joint, notes, draws=draws, seed=seed)


def joint_of(device: Device, uncertain: object, loaded: Device) -> tuple[Joint, list[str]]:
    """What to draw, and notes on it. `loaded` is the device before it was given other gates."""
    sheet, notes = sheet_of(device), left_out(device, "error_bars")
    own = dict(sheet.errors)
    found = read_distributions(device, own if uncertain is None else uncertain, "uncertain")
    names = [each.name for each in found]
    if left := [name for name, _ in sheet_of(loaded).errors if name not in names]:
        cause = "other gates were" if uncertain is None else "`uncertain` was"
        notes.append(f"the device's uncertainty of {', '.join(left)} is left out, as {cause} given")
    if sheet.ignored:
        notes.append(
            f"the uncertainty of {', '.join(sheet.ignored)} is left out, since it is not that of a "
            "parameter that can be varied"
        )
    if all(each.low == each.high for each in found):
        example = {f"{labels_of(device.register)[0]}.t1": 2.0}
        raise ValueError(
            "error bars need a parameter with an uncertainty, got none: write one in the device "
            f'file, as in t1 = "20(2) s", or in Python give uncertain={example}'
            + "".join(f"; {note}" for note in notes)
        )
    correlations = sheet.correlation_matrix(names) if uncertain is None else np.eye(len(names))
    return Joint(found, correlations), notes


def bars_around(
    record: Record,
    device: Device,
    given: Joint,
    notes: list[str],
    *,
    every: int = 1,
    draws: int = 512,
    seed: int = 0,
) -> ErrorBars:
    """The error bars of a run that has been planned, at each `every`-th row if they all fit."""
    room = max(1, _MOST_NUMBERS // (draws * len(record.register)) - 1)
    if (least := math.ceil(len(record.schedule) / room)) > every:
        every, notes = least, [*notes, f"to save memory, a row is kept for every {least:,} steps"]
    playback = Playback(record.register, record.lowered, record.initial, every)
    rows = play(record.engine, playback, None)
    said = (*(note for note in record.run_notes if note not in record.rows.notes), *rows.notes)
    nominal = replace(record, rows=rows, every=every, run_notes=said, spread=(), columns={})
    playback = replace(playback, entropy=False)

    joint = given.only(that_matter(device, playback, given.distributions))
    count = len(joint.distributions)
    points = sobol_points(draws, 2 * count, seed)
    scores = joint.scores(points[:, :count])
    variants = Variants(device, playback, [own.parameter for own in joint.distributions])
    drawn = play_draws(variants, joint.values(scores))

    final, indices = drawn.bias[:, -1, record.target], []
    notes = [*notes, *(note for own in joint.distributions for note in own.notes)]
    notes += _notes(given, nominal, drawn)
    if np.ptp(final) > 1e-13 * np.abs(drawn.bias[0]).max():
        ends = replace(variants, playback=replace(playback, every=capacity.MAX_STEPS))
        run = partial(_final_biases, ends, joint, record.target)
        indices = total_indices(joint, scores, final, points[:, count:], run)
    else:
        notes.append("no parameter moves the target's final polarization by more than its rounding")
    ranked = {name for index in indices for name in index.names}
    indices += [Index((own.name,), 0.0) for own in given.distributions if own.name not in ranked]
    indices.sort(key=lambda index: -index.value)
    mean, std = drawn.moments()
    sensitivity = {name: index.value for index in indices for name in index.names}
    return ErrorBars(
        result_of(nominal), read_only(mean), read_only(std), sensitivity, tuple(notes), drawn,
        tuple(indices),
    )  # fmt: skip


def _final_biases(variants: Variants, joint: Joint, target: int, scores: Floats) -> Floats:
    found, read = np.empty(len(scores)), partial(_final_bias, target)
    for k, bias in variants.play(joint.values(scores), read, "sensitivity"):
        found[k] = bias
    return found


def _final_bias(target: int, rows: Rows) -> float:
    return float(rows.bias[-1, target])


def _notes(given: Joint, nominal: Record, drawn: Draws) -> list[str]:
    """What a reader must know about what a draw leaves as it is."""
    figures = {own.parameter.figure for own in given.distributions if own.low < own.high}
    left_out = unfelt(figures, nominal.lowered.sources, as_gate_model(nominal.gates))
    notes = [f"the uncertainty of {own}" for own in left_out]
    if "time" in figures:
        notes.append(
            "gates.time moves the time of each row: the draws are compared after the same step, "
            "and shown at its nominal time"
        )
    if figures & {"bias", "temperature", "t1"} and nominal.lowered.operations.of(Transfer):
        notes.append(
            "each LevelBath keeps its nominal probabilities, whatever bath is drawn for the "
            "members, so the error bars leave out any uncertainty of its own"
        )
    return notes + [f"in a draw, {note}" for note in drawn.notes if note not in nominal.run_notes]
