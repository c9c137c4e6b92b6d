"""What each kind of step means: the operations that it comes to on a register."""

import math
from collections.abc import Iterable
from itertools import chain, product

import numpy as np

from ..support import capacity
from ..support.gate_costs import cost_of_units, units_of_permutation
from .channel import Channel, KrausMap, map_of
from .compatibility import require
from .gate import Gate, action_of, members_of, qubits_of, space_of_gate, widened, width_of
from .gate_model import IDEAL, PER, GateModel, design_of
from .levels import dims_of, has_groups
from .measure import Measure, errors_of
from .members import Qudit, energies_of, height_of
from .operations import (
    Depolarize,
    Drive,
    DriveShape,
    DriveSwaps,
    Evolve,
    Feedback,
    Operation,
    Operations,
    Permute,
    PulseProgram,
    Read,
    Renew,
    Transfer,
    Transform,
)
from .operators import dims_for
from .permutation import (
    Permutation,
    from_transpositions,
    is_complementary,
    is_swaps,
    matrix_of,
    transpositions_of,
)
from .register import Register, is_plain, kinds_of, resets_of, space_of
from .shapes import Shape
from .steps import LevelBath, Pulse, Reset, Step, shape_of, terms_of
from .symmetry import broken_symmetry, on_rungs
from .synthesis.effects import foreseen, played
from .synthesis.molecule import Molecule, molecule_of
from .synthesis.pulses import Program, program_of

_FLIP = Permutation([1, 0])


def lower(
    step: Step, register: Register, gates: GateModel = IDEAL, *, planned: bool = False
) -> Operations:
    """A step's operations, checked against the register.

    A plan follows only the populations. So where the step is `planned`, a pulsed gate is an instant
    one of the same duration and error, and every gate has its nominal angle.
    """
    if isinstance(step, Gate):
        return _of_gate(step, register, gates, planned)
    if isinstance(step, Measure):
        return Operations(_of_measure(step, register, gates, planned))
    time = _time(step.duration)
    if isinstance(step, Reset):
        return Operations([*time, Renew(_renewed(step, register), step.bias)])
    if isinstance(step, LevelBath):
        return Operations([_of_level_bath(step, register), *time])
    if isinstance(step, Channel):
        return Operations([_of_channel(step, register), *time])
    if isinstance(step, Pulse):
        drive = _of_pulse(step, register, gates.drive)
        return Operations([drive] if time else [])
    return Operations(time)


def unfelt(figures: set[str], steps: Iterable[object], model: GateModel) -> list[str]:
    """Which of the model's figures some of these steps would not feel a change of, and why."""
    gates, found = [step for step in steps if isinstance(step, Gate)], []
    driven = model.pulsed or model.per == "coupling" or all(width_of(own) == 1 for own in gates)
    if "drive" in figures and not driven:
        found.append(
            "drive is left out for gates on several qubits, which it moves only with pulsed=True "
            "or per='coupling'"
        )
    for figure, own in (("time", "duration"), ("error", "error")):
        if figure in figures and any(getattr(gate, own) is not None for gate in gates):
            found.append(
                f"gates.{figure} is left out for gates with their own {own}, such as the rotations "
                "of to_pulses: give the schedule that they were made from"
            )
    return found


def _time(duration: float) -> list[Operation]:
    return [Evolve((), duration)] if duration else []


def _of_gate(gate: Gate, register: Register, gates: GateModel, planned: bool) -> Operations:
    """The unitary, its error, and then its time. A pulse takes that time, and the error follows."""
    if found := pulse_program(gate, register, gates):
        if planned:
            return Operations(foreseen(*found, register, gates))
        return PulseProgram(played(found[0], gates))
    (duration, error), unitary = _cost(gate, gates), _unitary(gate, register)
    noise = [Depolarize(unitary.members, error)] if error else []
    if gates.pulsed and not planned and isinstance(unitary, Permute):
        angle = math.pi * (1 + gates.over_rotation) * gates.drive
        if duration:
            return Operations([DriveSwaps(unitary.members, duration, unitary.pairs, angle), *noise])
        if angle != math.pi:
            unitary = _instant_pulse(unitary, angle, register)
    elif gates.drive != 1 and not planned and space_of_gate(gate) == 1:
        unitary = _unitary(_driven(gate, gates.drive), register)
    return Operations([unitary, *noise, *_time(duration)])


def pulse_program(
    gate: Gate, register: Register, gates: GateModel
) -> tuple[Program, Molecule] | None:
    """A gate's rotations and delays with the molecule that they are for, if it is made of any."""
    if gates.per != "coupling":
        return None
    molecule, action = design_of(gates) or molecule_of(register, gates.time), action_of(gate)
    given = (gate.duration is not None) + (gate.error is not None)
    if given == 2 or (width_of(gate) == 1 and (given or not isinstance(action, Permutation))):
        return None
    if given or not isinstance(action, Permutation):
        raise ValueError(
            "per='coupling' needs a permutation without a duration or an error of its own, or else "
            f"a gate with both, got {gate}: give it both, or use per='gate'"
        )
    return program_of(molecule, action, qubits_of(gate, len(register))), molecule


def _unitary(gate: Gate, register: Register) -> Permute | Transform:
    wide = gate if is_plain(register) else widened(gate, register)
    action = action_of(wide)
    if _meets_groups(gate, register):
        members = members_of(gate, len(register))
        own = [register.qubits[k] for k in members]
        if not isinstance(action, Permutation) or not (
            moves := on_rungs(action, space_of_gate(wide), own)
        ):
            raise broken_symmetry(gate, own)
        return Permute(members, transpositions_of(moves))
    members = qubits_of(wide, space_of(register))
    if isinstance(action, Permutation):
        return Permute(members, transpositions_of(action))
    return Transform(members, KrausMap(action[None]))


def _driven(gate: Gate, factor: float) -> Gate:
    """A one-qubit gate, with the angle of its rotation about an axis in the plane times `factor`.

    The gate is exp(iα)·[[c, −s*], [s, c*]], and the phase of c is a turn about z, which takes no
    drive. A flip turns about x.
    """
    action = action_of(gate)
    unitary = matrix_of(action).toarray() if isinstance(action, Permutation) else action
    (c, _), (s, _) = unitary / np.sqrt(np.linalg.det(unitary) + 0j)
    c = c if abs(c) > 1e-12 else 0.0  # at π, its phase is only rounding
    half = factor * math.atan2(abs(s), abs(c))
    c, s = math.cos(half) * np.exp(1j * np.angle(c)), math.sin(half) * np.exp(1j * np.angle(s))
    return Gate(np.array([[c, -s.conjugate()], [s, c.conjugate()]]), gate.qubits)


def _instant_pulse(swaps: Permute, angle: float, register: Register) -> Transform:
    """exp(−i·angle·P) for the projector P = (1 − U)/2."""
    dims = dims_of([register.qubits[k] for k in swaps.members])
    capacity.require_memory(64 * math.prod(dims) ** 2, "a pulsed gate", "use fewer qubits")
    unitary = matrix_of(from_transpositions(dims, swaps.pairs)).toarray()
    one = np.eye(len(unitary))
    turned = one + (np.exp(-1j * angle) - 1) * (one - unitary) / 2
    return Transform(swaps.members, KrausMap(turned[None]))


def _cost(gate: Gate, gates: GateModel) -> tuple[float, float]:
    """A gate's duration and its probability of error."""
    action = action_of(gate)
    if gates.pulsed and not (isinstance(action, Permutation) and is_swaps(action)):
        raise ValueError(
            f"pulsed=True needs gates made of swaps, got {gate}: use pulsed=False, or a "
            "protocol other than PPA"
        )
    duration, error = gate.duration, gate.error
    counted = (duration is None and gates.time) or (error is None and gates.error)
    own = cost_of_units(gates.time, gates.error, _units(gate, gates.per) if counted else 0.0)
    return own[0] if duration is None else duration, own[1] if error is None else error


def _units(gate: Gate, per: str) -> float:
    action = action_of(gate)
    if per == "coupling":  # a rotation of one spin
        return 1.0
    if per == "cnot" and gate.cnots is not None:
        return float(gate.cnots)
    if isinstance(action, Permutation):
        complementary = per == "cnot" and is_complementary(action)
        return units_of_permutation(PER.index(per), action.n, action.swap_count, complementary)
    if per == "gate" or (per == "cnot" and width_of(gate) == 1):
        return float(per == "gate")
    raise ValueError(
        f"per={per!r} cannot count {gate}, which is no permutation: use per='gate', or "
        "per='cnot' and Gate(..., cnots=...)"
    )


def require_countable(register: Register, gates: GateModel) -> None:
    """Refuse a gate model whose units the register does not have."""
    if gates.per == "coupling":
        molecule_of(register, gates.time)
    elif gates.per != "gate" and (gates.time or gates.error):
        require("counted gates", kinds_of(register), f"per={gates.per!r}")


def _renewed(reset: Reset | Measure, register: Register) -> tuple[int, ...]:
    if reset.qubits is not None:
        return members_of(reset, len(register))
    if not (resets := resets_of(register)):
        raise ValueError(
            f"{reset} needs a register with a reset qubit, got none: mark one with "
            "reset=True, or give this step its qubits"
        )
    return resets


def _of_measure(
    measure: Measure, register: Register, gates: GateModel, planned: bool
) -> list[Operation]:
    """The reading, its duration, and then each outcome's gates, padded to take equally long."""
    members = _renewed(measure, register)
    if has_groups([register.qubits[k] for k in members]):
        raise ValueError(
            f"a measurement must keep the symmetry of a Group, got {measure}, which reads one: use "
            "Reset(), or list the group's qubits one by one"
        )
    errors, outcomes = errors_of(measure, len(members)), np.arange(1 << len(members))
    kept = None
    if measure.keep is not None and len(measure.keep) < len(outcomes):
        kept = np.isin(outcomes, [int(outcome, 2) for outcome in measure.keep]).astype(float)
    read, flip_error = Read(members, errors, kept), None
    if (then := measure.then) is None:
        flips = [lower(Gate(_FLIP, [k]), register, gates, planned=planned) for k in members]
        chosen = product(*(((), flip) for flip in flips))
        choices, actions = outcomes, [Operations(chain.from_iterable(own)) for own in chosen]
        if flips[0].only_permute:
            flip_error = sum((noise.error for noise in flips[0].of(Depolarize)), 0.0)
    else:
        lists: dict[tuple[Gate, ...], int] = {}
        choices = np.zeros_like(outcomes)
        for outcome in outcomes.tolist() if kept is None else np.flatnonzero(kept).tolist():
            own_gates = tuple(then.get(f"{outcome:0{len(members)}b}", ()))
            choices[outcome] = lists.setdefault(own_gates, len(lists))
        actions = [
            Operations(op for gate in own for op in lower(gate, register, gates, planned=planned))
            for own in lists
        ]
    time, longest = _time(measure.duration), max(action.duration for action in actions)
    branches = tuple(Operations([*time, *own, *_time(longest - own.duration)]) for own in actions)
    if len(branches) == 1:
        return [read, *branches[0]]
    return [
        read,
        Feedback(members, measure.duration + longest, read, choices, branches, flip_error),
    ]


def _meets_groups(step: Gate | LevelBath | Channel, register: Register) -> bool:
    if is_plain(register):
        return False
    return has_groups([register.qubits[k] for k in members_of(step, len(register))])


def _places(step: LevelBath | Channel, register: Register) -> tuple[tuple[int, ...], list[int]]:
    """The members of a step that takes no groups, and their dims."""
    members = members_of(step, len(register))
    own = [register.qubits[k] for k in members]
    if has_groups(own):
        raise broken_symmetry(step, own)
    return members, list(dims_of(own))


def _of_level_bath(bath: LevelBath, register: Register) -> Transfer:
    members, dims = _places(bath, register)
    if max(bath.levels) >= (size := math.prod(dims)):
        raise ValueError(f"levels must be below {size} on qubits {members}, got {bath.levels}")
    (a, b), own = bath.levels, 0.0  # ln(down/up), as the members' own baths would have it
    for k, rungs in zip(members[::-1], dims[::-1], strict=True):
        (a, lower), (b, upper), member = divmod(a, rungs), divmod(b, rungs), register.qubits[k]
        energies = energies_of(member) * height_of(member)
        own += 2 * member.xi * float(energies[upper] - energies[lower])
    mismatch = math.nan if bath.down or bath.up else 0.0
    if bath.down and bath.up and math.isfinite(own):
        mismatch = math.log(bath.down) - math.log(bath.up) - own
    return Transfer(members, bath.levels, bath.down, bath.up, mismatch)


def _of_channel(channel: Channel, register: Register) -> Transform:
    (members, dims), (own, given) = _places(channel, register), map_of(channel)
    size = own.operators.shape[1]
    if size != math.prod(dims) or given not in (None, tuple(dims)):
        advice = "say which qubits it acts on, or " * (channel.qubits is None)
        raise ValueError(
            f"a channel must have the dims {dims} of its qubits {members}, got {channel} with "
            f"{list(given or [size])}: {advice}give it all the levels of each"
        )
    return Transform(members, own)


def _of_shape(pulse: Pulse, shape: Shape, register: Register) -> DriveShape:
    if max(shape.qubits) >= (n := len(register)):
        raise ValueError(f"qubits must be below {n}, the size of the register, got {pulse}")
    for k in shape.qubits:
        if isinstance(register.qubits[k], Qudit):
            raise ValueError(
                f"a shaped pulse must drive qubits, got {pulse} on {register.qubits[k]}: say which "
                "of its transitions are driven, with Pulse(hamiltonian, duration)"
            )
    return DriveShape(shape.qubits, pulse.duration, shape, pulse.duration)


def _of_pulse(pulse: Pulse, register: Register, factor: float) -> Evolve:
    if shape := shape_of(pulse):
        return _of_shape(pulse, shape.scaled(factor), register)
    terms, dims = terms_of(pulse), dims_of(register.qubits)
    if varying := terms.varying_hamiltonian:
        size = math.prod(dims) if varying.evolution is None else varying.evolution.shape[0]
        size = math.isqrt(size) if varying.is_super and varying.evolution else size
    else:
        size = 0 if terms.hamiltonian is None else terms.hamiltonian.shape[0]
    fits = size == math.prod(dims) and terms.dims in (None, dims, (size,))
    if not (fits or has_groups(register.qubits)):  # for which no engine takes a pulse
        raise ValueError(
            f"the hamiltonian of a pulse must act on the whole register, with the dims "
            f"{list(dims)}, got {dims_for(size, terms.dims)} in {pulse}: use qutip.expand_operator"
        )
    return Drive(tuple(range(len(register))), pulse.duration, terms.scaled(factor))
