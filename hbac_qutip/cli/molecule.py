"""`hbac plan` for a molecule: the best pulse program in a given time."""

from argparse import Namespace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ..circuits import to_pulses
from ..devices import example_names
from ..devices.quantities import TIME
from ..model.device import as_device, sheet_of
from ..model.gate_model import GateModel
from ..model.register import labels_of, time_unit
from ..result import record_of
from ..schedule import gate_counts
from ..simulation import simulate
from ..studies.optimizer import optimize
from ..studies.uncertainty.propagation import bars_around
from ..studies.uncertainty.report import error_of_gain, figures_of_bars
from ..support.tables import number
from . import inputs

_FOR_PROCESSORS = (
    "excitation",
    "temperature",
    "reset_error",
    "min_acceptance",
    "gate_length",
    "qasm",
    "max_qubits",
    "measurements",
    "runnable",
)
_FOR_MOLECULES = ("duration", "csv", "gate_time", "gate_error", "effort")
_DRAWS = 128  # enough for two digits of the error bar
_ROUNDING = 1e-9  # of the gain; an error bar below this is not shown


def is_molecule(options: Namespace) -> bool:
    """Whether `hbac plan` was given a device file. Flags for the other kind of file are refused."""
    name = options.device
    molecule = Path(name).suffix.lower() == ".toml" or (
        name in example_names() and not Path(name).exists()
    )
    for key in _FOR_PROCESSORS if molecule else _FOR_MOLECULES:
        if (value := getattr(options, key)) is not None and value is not False:
            kind = "a processor's calibration (.csv)" if molecule else "a molecule's file (.toml)"
            raise ValueError(f"--{key.replace('_', '-')} is for {kind}, got {name}: leave it out")
    return molecule


def plan_program(options: Namespace) -> tuple[Any, list[str], dict[str, Any]]:
    """What has the listing and the plot; the lines to print; and the same for JSON."""
    if options.duration is None:
        raise ValueError(
            '--duration must be given for a molecule, got none: write --duration "60 s"'
        )
    options.csv, options.plot = options.csv or "pulses.csv", options.plot or "pulses.png"
    loaded = inputs.device_of(options)
    vars(options).update(per="coupling", pulsed=None, over_rotation=None, quantity=None)
    gates = inputs.gates_of(options, loaded.gates)
    device, register = as_device(loaded, gates), loaded.register
    inputs.check_outputs(options)
    schedule = optimize(
        device, duration=inputs.quantity(options, "duration", TIME), target=options.target,
        effort=1.0 if options.effort is None else options.effort,
    )  # fmt: skip
    result, program = (
        simulate(device, schedule, target=options.target, entropy=False),
        to_pulses(schedule, device),
    )
    thermal, final = register[result.target].bias, result.bias[-1, result.target]
    label, unit = labels_of(register)[result.target], time_unit(register)
    rotations, of_gain, of_bias = sum(gate_counts(program).values()), "", ""
    report = {
        "target": label,
        "gain": final / thermal if thermal else None,
        "final_bias": final,
        "time": result.times[-1],
        "rotations": rotations,
        "delays": len(program) - rotations,
    }
    notes = ["each spin is taken to be separately addressable"]
    notes += ["the rotations are taken to be instant and perfect"] * (
        gates == GateModel(per="coupling") and not sheet_of(device).drive_spread
    )
    if sheet_of(device).errors:
        uncertain = inputs.uncertainties_of(options, loaded, gates)
        bars = bars_around(record_of(result), *uncertain, every=len(schedule) or 1, draws=_DRAWS)
        report["error_bars"], std = figures_of_bars(bars), bars.std[-1, result.target]
        report["error_of_gain"] = error = error_of_gain(bars) if thermal else None
        if error and error > _ROUNDING * abs(final / thermal):
            of_gain = f" +/- {number(error, 2)}"
        if (most := max(bars.sensitivity.values())) > 0:
            first = next(iter(bars.sensitivity))
            of_bias = f" +/- {number(std, 2)}, of whose variance {first} gives {most:.0%}"
        notes += bars.notes
    else:
        notes.append(
            'there is no error bar, since the file has no uncertainty such as t1 = "20(2) s"'
        )
    report["notes"] = notes = [*notes, *record_of(result).run_notes]
    lines = [
        f"Pulse program for {label} in {device.name or options.device}",
        *([f"gain     {number(final / thermal, 4)}{of_gain}"] if thermal else []),
        f"bias     {number(result.bias[0, result.target])} -> {number(final)}{of_bias}",
        f"time     {number(result.times[-1], 4)} {unit}".strip(),
        f"steps    {rotations:,} rotations and {len(program) - rotations:,} delays",
        f"gates    {gates}",
        *(f"note: {note}" for note in notes),
    ]
    shown = SimpleNamespace(
        to_dataframe=lambda: program.to_dataframe(register).map(_rounded),
        plot=lambda: program.plot(register),
    )
    return shown, lines, report


def _rounded(cell: Any) -> Any:
    """Without the digits of rounding, whether a delay lasts seconds or nanoseconds."""
    return float(f"{cell:.12g}") if isinstance(cell, float) else cell
