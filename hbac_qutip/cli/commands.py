"""What each command does and prints."""

import json
import math
import sys
import time
import warnings
from argparse import Namespace
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..accounting import ledger
from ..accounting.attainable import attainable
from ..accounting.digest import figures_of, notes_of
from ..accounting.ideal_limits import applicable_limits
from ..accounting.record import NEAR_PURITY, Record
from ..accounting.verdict import final_xi, outcome, progress, reference_xi, verdict
from ..bounds.report import RelaxationLimit, beyond_the_bounds, relaxation_limit
from ..devices import Device, load_calibration, quantities
from ..engines.interface import Demands
from ..engines.selection import choose_engine
from ..files import netcdf
from ..model.gate_model import GateModel, as_gate_model
from ..model.register import (
    Register,
    index_of,
    is_plain,
    labels_of,
    per_qubit,
    thermal_baths,
    time_unit,
)
from ..model.xi import excitation_of_xi
from ..protocols.base import Protocol
from ..protocols.compression import PPA
from ..protocols.task import CoolingTask, bath_steps
from ..result import record_of, result_of
from ..schedule import Schedule
from ..simulation import simulate
from ..studies import comparison, optimizer
from ..studies.comparison.comparison import refusals_in
from ..studies.experiment import plan_experiment
from ..studies.experiment.plan import best_of_each_kind
from ..studies.sweep import sweep as sweep_points
from ..studies.uncertainty.propagation import bars_around
from ..studies.uncertainty.report import figures_of_bars, frame_of
from ..support import checks
from ..support.tables import Table, number
from ..views.summary import summary_table, time_text, with_unit
from . import fitting, inputs, molecule, sweeping, warm_up

_DENSITY_UP_TO = 6  # qubits; past that, the diagonal gives the same numbers much sooner
_LISTED_WAITS = 40


def run(options: Namespace) -> None:
    """One protocol, with its twin, its check, its plot and its file."""
    device = inputs.device_of(options)
    register, gates = device.register, inputs.gates_of(options, device.gates)
    protocol = inputs.protocol_of(options, device)
    inputs.check_outputs(options)
    uncertain = inputs.uncertainties_of(options, device, gates) if options.error_bars else None
    if options.check:
        if options.engine == "qutip":
            raise ValueError(
                "--check compares a compiled engine with QuTiP's solver, but with --engine qutip "
                "the run itself is on that solver: leave --check out"
            )
        choose_engine("qutip", Demands(register, as_gate_model(gates)))
    small = len(register) <= _DENSITY_UP_TO and is_plain(register)
    engine = options.engine or ("density" if small else "auto")
    every = 1 if options.every is None else options.every

    def play(register: Register, protocol: Protocol | Schedule, **more: Any) -> Record:
        more = {"every": every, "gates": gates, **more}
        return record_of(simulate(replace(device, register=register), protocol, **more))

    result = play(register, protocol, engine=engine)
    if options.save:
        netcdf.write(result, options.save)

    table, report = summary_table(result), _report(result)
    ideal = inputs.without_relaxation(register)
    if ideal != register and not options.no_twin:
        try:
            twin = play(ideal, protocol, engine=engine, every=sys.maxsize)
        except ValueError as error:  # without relaxation it may need too many cycles to settle
            table = replace(table, footer=[*table.footer, f"note: with infinite T1, {error}"])
            report["infinite_t1"] = {"refused": str(error)}
        else:
            table, report["infinite_t1"] = _beside(table, result, twin), _report(twin)
    lines = [table.text()]
    nominal = result
    if result.spread and (options.check or uncertain):
        nominal = play(register, protocol, engine=engine, spread={})
    if options.check:
        replay = play(register, result.schedule, engine="qutip", spread={})
        report["check"] = {"largest_difference": _largest_difference(nominal, replay)}
        lines.append(
            f"check    largest difference from QuTiP's solver: "
            f"{report['check']['largest_difference']:.1e} (ledger and final state"
            f"{' of the nominal molecule' * bool(result.spread)})"
        )
    subject: Any = result_of(result)
    if uncertain:
        bars = bars_around(nominal, *uncertain, every=every)
        lines, report["error_bars"] = [*lines, "", str(bars)], figures_of_bars(bars)
        subject = SimpleNamespace(plot=bars.plot, to_dataframe=partial(frame_of, bars))
    _finish(options, subject, lines, report)


def compare(options: Namespace) -> None:
    """The protocols side by side."""
    device = inputs.device_of(options)
    inputs.check_outputs(options)
    results = comparison.compare(
        device,
        wait=inputs.wait_of(options, device),
        target=options.target,
        gates=inputs.gates_of(options, device.gates),
        every=1 if options.every is None else options.every,
    )
    _finish_comparison(options, results)


def _finish_comparison(options: Namespace, results: comparison.Comparison) -> None:
    report = {
        "protocols": {name: _report(record_of(r)) for name, r in results.items()},
        "notes": refusals_in(results),
    }
    _finish(options, results, [str(results)], report)


def limits(options: Namespace) -> None:
    """The table of round limits, and the limit under finite T1."""
    device = inputs.device_of(options)
    register = device.register
    task = CoolingTask(register, index_of(register, options.target), GateModel(), name="RCS")
    task.require_resets()
    ranked = task.rcs_limits(checks.count("rounds", options.rounds))
    xi = np.vstack([per_qubit(register, "xi"), task.in_register_order(ranked)])
    bias, excitation, notes = np.tanh(xi), excitation_of_xi(xi), task.spent_notes(ranked)
    if thermal_baths(register):
        notes += ("these are the figures of the uncoupled qubits, and ignore the global baths",)

    def table(title: str, values: np.ndarray, digits: int = 6) -> str:
        rows = [
            [str(r or "start"), *(number(v, digits) for v in row)] for r, row in enumerate(values)
        ]
        return Table(title, ["round", *labels_of(register)], rows).text()

    tables = [table("Ideal bias after each round of RCS", bias)]
    if excitation.min() < NEAR_PURITY:
        tables.append(table("The same as P(1)", excitation))
    if np.all(xi[0] == xi[0, 0]) and 0 < xi[0, 0] < math.inf:
        tables.append(table("The exponent f: xi over the bath's", xi / xi[0, 0], 12))
    report: dict[str, Any] = {
        "qubits": labels_of(register),
        "limits": bias[1:],
        "limit_excitation": excitation[1:],
    }
    if device.state is not None:
        notes += ("the ideal limits count from the baths, and leave out the file's starting state",)
    found = _relaxation_limit(options, device)
    if isinstance(found, str):
        notes += (f"no limit under finite T1 is shown: {found}",)
    else:
        tables.append(str(found))
        report["relaxation_limit"] = {k: v for k, v in vars(found).items() if k[0] != "_"}
    report["notes"] = notes
    _finish(options, None, ["\n\n".join(tables), *(f"note: {note}" for note in notes)], report)


def _relaxation_limit(options: Namespace, device: Device) -> RelaxationLimit | str:
    """The limit under finite T1, or why there is none."""
    try:
        found = relaxation_limit(
            device.register,
            inputs.wait_of(options, device),
            cycles=options.cycles,
            target=options.target,
        )
    except ValueError as error:
        if options.wait is not None or options.cycles is not None:
            raise
        return str(error)
    if given := beyond_the_bounds(device):
        return (
            f"the file has {given}, with which a run can pass it: leave that out "
            "for the limit on instant permutations from the thermal state"
        )
    return found


def optimize(options: Namespace) -> None:
    """The best schedule found, beside PPA with as many waits. Ctrl-C shows the best so far."""
    device = inputs.device_of(options)
    common: dict[str, Any] = {
        "gates": inputs.gates_of(options, device.gates),
        "target": options.target,
    }
    inputs.check_outputs(options)
    wait, total = inputs.search_times(options, device)
    cycles = 20 if options.cycles is None and total is None else options.cycles
    tuned = wait == "tune" or (wait is None and total is not None)
    play: Any = partial(
        simulate, device, every=1 if options.every is None else options.every, **common
    )

    def show(schedule: Schedule, *notes: str) -> None:
        results, waits = {"optimize": play(schedule)}, bath_steps(schedule)
        if options.save:
            netcdf.write(record_of(results["optimize"]), options.save)
        lengths, own = [step.duration for step in waits], None if isinstance(wait, str) else wait
        if tuned and waits:
            notes += (_tuned_waits(lengths, time_unit(device.register)),)
            own = None if total is None else float(np.mean(lengths))
        try:  # PPA's last wait would only warm the target, so it ends on its last sort
            results["PPA"] = play(play(PPA(own, cycles=len(waits) + 1)).schedule[:-1])
        except ValueError as error:
            notes += (f"PPA is left out: {error}",)
        else:
            if total is not None and results["PPA"].times[-1] > total * (1 + 1e-9):
                notes += ("PPA has as many waits, and with its gates it passes the total time",)
        _finish_comparison(options, comparison.Comparison(results, notes))

    try:
        schedule = optimizer.optimize(
            device,
            cycles=cycles,
            wait=wait,
            work_price=options.work_price,
            duration=total,
            effort=options.effort,
            **common,
        )
    except KeyboardInterrupt as stop:
        if (so_far := vars(stop).get("partial")) is not None:
            show(so_far, "the search was stopped, and this is its best schedule so far")
        raise
    show(schedule)


def _tuned_waits(lengths: list[float], unit: str) -> str:
    if len(lengths) <= _LISTED_WAITS:
        return (
            f"the tuned waits are {', '.join(number(each, 3) for each in lengths)} {unit}".strip()
        )
    ends = f"{number(min(lengths), 3)} to {number(max(lengths), 3)} {unit}".strip()
    return f"the {len(lengths):,} tuned waits last from {ends}; --csv or --save keeps each"


def plan(options: Namespace) -> None:
    """The best circuit for a processor's calibration, as a report and as OpenQASM 3."""
    if molecule.is_molecule(options):
        return _finish(options, *molecule.plan_program(options))
    if options.excitation is None and options.temperature is None:
        options.refuse("one of the arguments --excitation --temperature is required")
    options.qasm = options.qasm or "cooling.qasm"
    inputs.check_outputs(options)
    length = inputs.quantity(options, "gate_length", quantities.TIME)
    least = inputs.quantity(options, "min_acceptance", quantities.FRACTION)
    found = plan_experiment(
        load_calibration(options.device, gate_length=length),
        temperature=inputs.quantity(options, "temperature", quantities.TEMPERATURE),
        excitation=inputs.quantity(options, "excitation", quantities.FRACTION),
        reset_error=inputs.quantity(options, "reset_error", quantities.FRACTION),
        target=options.target,
        max_qubits=5 if options.max_qubits is None else options.max_qubits,
        measurements=options.measurements,
        min_acceptance=1.0 if least is None else least,
    )
    if len(found.result.schedule):
        from qiskit import qasm3

        circuit = found.runnable if options.runnable else found.circuit
        netcdf.require_writable(options.qasm).write_text(qasm3.dumps(circuit), "utf-8")
    else:
        options.qasm = None
    report = {
        "qubits": found.qubits,
        "start_excitation": found.result.excitation[0, 0],
        "excitation": found.excitation,
        "gates": dict(found.circuit.count_ops()),
        "time": found.result.times[-1],
        "coldest": found.coldest,
        "left_out": {str(place): reason for place, reason in found.left_out.items()},
        "notes": found.notes,
        "acceptance": found.acceptance,
        "keep": found.keep,
        "options": found.options,
        "kinds": best_of_each_kind(found),
    }
    lines = [str(found)]
    if options.runnable and options.qasm:
        lines.append(f"The file has its leading delay. Run it with the options {found.options}")
    _finish(options, found, lines, report)


def sweep(options: Namespace) -> None:
    """The target's figures for each combination of the flags' values."""
    axes = sweeping.axes_of(options)
    inputs.check_outputs(options)
    device = inputs.device_of(options)
    inputs.protocol_of(options, device)  # faulty flags are refused here, and not at every point
    inputs.gates_of(options, device.gates)
    point = sweeping.point_function(options, axes, device)
    with warnings.catch_warnings():  # the table has the failures
        warnings.filterwarnings("ignore", ".* points failed")
        data = sweep_points(point, axes, jobs=options.jobs, checkpoint=options.checkpoint)
    frame = sweeping.frame_of(data, axes)
    if frame["failure"].all():
        raise ValueError(frame["failure"].iloc[0].partition(": ")[2])
    report = {"points": frame.reset_index().to_dict("records")}
    lines = [sweeping.table_of_sweep(frame, device.register).text()]
    _finish(options, sweeping.Swept(frame, time_unit(device.register)), lines, report)


def compile_kernels(options: Namespace) -> None:
    """Every kind of run once."""
    for name, work in warm_up.runs():
        start = time.monotonic()
        work()
        print(f"{name}: {time.monotonic() - start:.0f} s", flush=True)


def fit(options: Namespace) -> None:
    """A device's parameters from a data file."""
    found = fitting.fit_of(options)
    keys = "values", "errors", "covariance", "chi2", "dof", "notes"
    if options.save:
        found.device.save(options.save)
    _finish(options, found, [str(found)], {key: getattr(found, key) for key in keys})


COMMANDS = {own.__name__: own for own in (run, sweep, compare, limits, optimize, fit, plan)}
COMMANDS["compile"] = compile_kernels


def _beside(table: Table, result: Record, twin: Record) -> Table:
    """The summary, with the peak and the work of the twin whose computation qubits never relax."""
    best = twin.min_excitation if result.near_purity else twin.rows.peak_bias
    t1_heading = with_unit("T1", time_unit(result.register))
    header = [
        *table.header,
        t1_heading,
        f"{'lowest' if result.near_purity else 'peak'} if T1 = inf",
    ]
    extra = zip(table.rows, per_qubit(result.register, "t1"), best, strict=True)
    rows = [[*row, number(t1), number(value)] for row, t1, value in extra]
    totals = (
        f"if T1 = inf: work {number(twin.column('work')[-1])} {twin.units['energy']}, time "
        f"{time_text(result, twin.rows.times[-1])}, swaps {twin.schedule.swap_count:,}"
    )
    lines = [f"if T1 = inf: {verdict(twin)}", totals]
    return replace(table, header=header, rows=rows, footer=[*table.footer, *lines])


def _largest_difference(one: Record, other: Record) -> float:
    """Over the columns that have a value and the final state; energies over the largest gap."""
    gap = per_qubit(one.register, "gap").max() or 1.0
    plain = ("bias", "qubit_purity", "qubit_entropy", "purity", "entropy", "entropy_production")
    scales = dict.fromkeys(plain, 1.0) | {"work": gap, "heat": gap}
    scales |= {"acceptance": 1.0, "information": 1.0}
    differences = [
        (getattr(result_of(one), key) - getattr(result_of(other), key)) / scale
        for key, scale in scales.items()
    ]
    differences.append(one.rows.final.dense() - other.rows.final.dense())
    return float(np.nanmax(np.abs(np.concatenate([part.ravel() for part in differences]))))


def _report(result: Record) -> dict[str, Any]:
    limit, best = applicable_limits(result)[-1], attainable(result)
    return {
        "protocol": str(result.protocol),
        "engine": result.engine,
        "qubits": labels_of(result.register),
        "target": result.target,
        "outcome": outcome(result),
        "verdict": verdict(result),
        "start_bias": result.rows.bias[0],
        "start_excitation": result.excitation[0],
        "start_temperature": ledger.temperature(result.register, reference_xi(result)),
        **figures_of(result),
        "limit": np.tanh(limit),
        "limit_excitation": result.excitation_at(limit),
        "share": np.where(np.isnan(limit), np.nan, result.share),
        "final_excitation": result.excitation[-1],
        "final_temperature": ledger.temperature(result.register, final_xi(result)),
        "progress": progress(result, limit),
        "relaxation_limit": _limit_report(best.xi, best.method) if best else None,
        "heat": result.column("heat")[-1],
        "swaps": result.schedule.swap_count,
        "converged": result.converged,
        "units": result.units,
        "time_unit": time_unit(result.register) or None,
        "notes": notes_of(result),
    }


def _limit_report(xi: float, method: str) -> dict[str, Any]:
    return {
        "peak_bias": math.tanh(xi),
        "min_excitation": float(excitation_of_xi(xi)),
        "method": method,
    }


def _plain(value: Any) -> Any:
    """What strict JSON can hold: a number that is NaN or infinite becomes null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _finish(options: Namespace, subject: Any, lines: list[str], report: dict[str, Any]) -> None:
    """Print the table or the JSON, and write the plot."""
    print(json.dumps(_plain(report), indent=2) if options.json else "\n".join(lines), flush=True)
    if getattr(options, "csv", None):
        from ..support.spreadsheets import safe_as_csv

        safe_as_csv(subject.to_dataframe()).to_csv(netcdf.require_writable(options.csv))
    if getattr(options, "plot", None):
        import matplotlib

        matplotlib.use("agg")
        chosen = {"quantity": options.quantity} if getattr(options, "quantity", None) else {}
        subject.plot(**chosen).savefig(options.plot, dpi=120)
    for key in inputs.OUTPUTS:
        if getattr(options, key, None):
            print(f"wrote {getattr(options, key)}", file=sys.stderr)
