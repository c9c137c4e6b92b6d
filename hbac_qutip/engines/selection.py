"""Which engine plays a schedule."""

from contextlib import nullcontext
from dataclasses import replace

from ..model.lowering import require_countable
from ..model.operations import Drive, DriveShape
from ..model.register import thermal_baths
from ..model.secular import doubts_of_lines, doubts_of_pulses
from ..support import capacity
from ..support.progress import Progress
from ..support.threads import blas_threads
from ..support.warning import warn
from .cautions import selection_note
from .compiled import DensityEngine, PopulationsEngine
from .interface import Demands, Engine, Playback
from .reference import QutipEngine
from .rows import Rows

# From the fastest to the slowest.
ENGINES = {e.name: e for e in (PopulationsEngine(), DensityEngine(), QutipEngine())}


def choose_engine(name: str, demands: Demands) -> str:
    """Resolve "auto", and refuse an engine that cannot represent or hold the input."""
    require_countable(demands.register, demands.gates)
    for exact in ENGINES.values():
        if not exact.objection(demands):
            break
    else:
        raise ValueError(
            f"a register with a Group takes only permutations that keep its symmetry, got "
            f"{ENGINES['populations'].objection(demands)}: list the group's qubits one by one"
        )
    engine = exact if name == "auto" else ENGINES[name]
    if engine is not exact and (objection := engine.objection(demands)):
        raise ValueError(f"engine={name!r} cannot represent {objection}: use engine={exact.name!r}")
    if _fits(engine, demands):
        return engine.name
    fitting = [each for each in ENGINES.values() if _fits(each, demands)]
    if not fitting:
        advice = "no engine holds that many, so use fewer qubits"
    elif exact in fitting:
        advice = f"engine={exact.name!r} would fit, and is exact for this input"
    else:
        last = fitting[-1]
        advice = f"engine={last.name!r} would fit, but cannot represent {last.objection(demands)}"
    raise ValueError(
        f"engine={engine.name!r} takes at most {engine.max_qubits(demands)} qubits, within the "
        f"memory that this process may use, got {demands.bits} qubits, which need "
        f"{capacity.size_text(engine.memory(demands))}: {advice}"
    )


def _fits(engine: Engine, demands: Demands) -> bool:
    return demands.bits <= engine.max_qubits(demands) and capacity.fits(engine.memory(demands))


def play(engine: str, playback: Playback, progress: bool | None = False) -> Rows:
    """Play on an engine from `choose_engine`."""
    doubts: list[str] = []
    if thermal := thermal_baths(playback.register):
        state, operations = playback.state, playback.schedule.operations
        if playback.has_coherences:
            shaped = doubts_of_pulses(thermal, operations.of(DriveShape))
            warn(*(doubts := doubts_of_lines(thermal) + shaped))
            # A pulse's own Hamiltonian may well be meant in that frame, so it gets only a note.
            doubts += [] if shaped else doubts_of_pulses(thermal, operations.of(Drive))
        playback = replace(playback, state=state or thermal.steady_state)
    limit = nullcontext() if engine == "populations" else blas_threads()
    with limit, Progress(progress, "playing", len(playback.schedule), "step", last=True) as bar:
        rows = ENGINES[engine].play(playback, bar.advance)
    if rows.acceptance[-1] < 1 and engine != "populations":
        doubts += selection_note(rows.acceptance)
    return replace(rows, notes=(*rows.notes, *doubts)) if doubts else rows
