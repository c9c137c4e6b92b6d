"""What it takes for each shot of an experiment to start from the thermal state."""

import math
from typing import Any

from ...circuits.grids import COMMON_GRID
from ...circuits.processor import Processor
from ...model.steps import Wait
from ...schedule import Schedule
from ...simulation import simulate
from .trial import Trial

_TOLERANCE = 0.01  # of the predicted P(1) and acceptance
_SHOTS = 3  # after a delay that is long enough, a shot hardly remembers those before the last
_MOST_LIFETIMES = 40  # which leave less of a shot than rounding does
_USUAL_DELAY = 250e-6  # seconds; IBM's default, for a calibration that gives no range


def repetition_delay(trial: Trial) -> float:
    """The least multiple of the longest T1, to two digits, between shots that end as the first."""
    result = trial.result
    longest = max(qubit.t1 for qubit in result.register.qubits)
    if math.isinf(longest):
        return longest
    for count in range(1, _MOST_LIFETIMES + 1):
        delay = float(f"{count * longest:.2g}")
        earlier = [Wait(delay), *trial.shot] * (_SHOTS - 1)
        shots = Schedule([*earlier, Wait(delay), *result.schedule])
        last = simulate(result.register, shots, every=len(shots), entropy=False, progress=False)
        ends = ((own.excitation[-1, 0], own.acceptance[-1]) for own in (last, result))
        if all(math.isclose(*both, rel_tol=_TOLERANCE) for both in zip(*ends, strict=True)):
            break
    return delay


def runtime_note(delay: float) -> str:
    """The note that tells how to run a circuit on IBM's runtime."""
    length = f"{delay:g} s" if math.isfinite(delay) else "many times T1"
    return (
        "on IBM's runtime, set execution.init_qubits = False, and execution.rep_delay to at least "
        f"{length}, so that each shot starts from the thermal state. If the processor allows "
        "less, put the rest as a delay at the start of the circuit"
    )


def ready_to_run(
    trial: Trial, delay: float, backend: Any, processor: Processor
) -> tuple[Any, dict[str, Any]]:
    """The circuit with its leading delay and its readout, and the options of `SamplerV2`."""
    from qiskit import ClassicalRegister

    execution: dict[str, Any] = {"init_qubits": False}
    if allowed := _allowed_delays(backend):
        execution["rep_delay"] = min(max(delay, allowed[0]), allowed[1])
    circuit, rest = trial.circuit.copy_empty_like(), delay - execution.get("rep_delay", 0.0)
    if 0 < rest < math.inf:
        length, unit = _on_the_grid(rest, processor)
        circuit.delay(length, trial.qubits, unit)
    circuit.compose(trial.circuit, inplace=True)
    circuit.add_register(bit := ClassicalRegister(1, "readout"))
    circuit.barrier(trial.qubits)
    circuit.measure(trial.qubits[0], bit)
    return circuit, {"execution": execution}


def _allowed_delays(backend: Any) -> tuple[float, float] | None:
    """The range of `rep_delay`; None for one of IBM's backends on which it cannot be set."""
    if hasattr(backend, "rep_delay_range"):
        return tuple(backend.rep_delay_range)
    if hasattr(backend, "configuration"):
        return getattr(backend.configuration(), "rep_delay_range", None)
    return _USUAL_DELAY, _USUAL_DELAY


def _on_the_grid(duration: float, processor: Processor) -> tuple[int, str]:
    """The next length that a delay may have, and its unit."""
    if not processor.dt:
        return round(math.ceil(duration / COMMON_GRID) * COMMON_GRID * 1e9), "ns"
    target, grid = processor.target, processor.delay_step
    return grid * math.ceil(max(duration / processor.dt, target.min_length) / grid), "dt"
