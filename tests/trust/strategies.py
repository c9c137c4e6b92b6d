"""Random registers, states, schedules and gate models for Hypothesis."""

import math
from typing import NamedTuple

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

import hbac_qutip as hb
from tests import oracle


def examples(count):
    """The same examples on every run, however slow the machine."""
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


class Case(NamedTuple):
    register: hb.Register
    schedule: hb.Schedule
    state: np.ndarray | None
    gates: hb.GateModel

    def run(self, **options):
        return hb.simulate(
            self.register, self.schedule, state=self.state, gates=self.gates, **options
        )


generators = st.integers(0, 2**32).map(np.random.default_rng)
durations = st.just(0.0) | st.floats(1e-3, 5)
chances = st.just(1.0) | st.floats(1e-3, 1)


@st.composite
def registers(draw, least=1, most=4):
    """Biases on either side of 0.05, where the kernels change their form; a reset qubit or more."""
    n = draw(st.integers(least, most))
    highest, joules = draw(st.sampled_from([0.04, 0.3, 0.999])), draw(st.booleans())
    resets = draw(st.sets(st.integers(0, n - 1), min_size=1, max_size=max(1, n - 1)))
    qubits = []
    for k in range(n):
        t1 = draw(st.floats(0.5, 2) if k in resets else st.floats(2, 100) | st.just(math.inf))
        qubits.append(
            hb.Qubit(
                highest * draw(st.floats(0.01, 1)),
                t1=t1,
                t2=draw(st.none() | st.floats(0.1, 2).map(min(t1, 10.0).__mul__)),
                reset=k in resets,
                gap=draw(st.floats(1e-25, 1e-23)) if joules else None,
                name=draw(st.none() | st.just(f"¹³C ${k}")),
            )
        )
    return hb.Register(qubits)


@st.composite
def steps(draw, n, coherent=False, swaps_only=False):
    own = draw(st.permutations(range(n)))[: draw(st.integers(1, min(n, 3)))]
    levels = draw(st.permutations(range(2 ** len(own))))
    kind = draw(st.sampled_from(["unitary"] * coherent + ["permute", "wait", "reset", "levels"]))
    if kind == "unitary":
        return hb.Gate(oracle.random_unitary(draw(generators), len(levels)), own)
    if kind == "permute" and swaps_only:
        pairs = np.reshape(levels, (-1, 2))[: draw(st.integers(1, 4))]
        return hb.Gate(hb.Permutation.from_swaps(len(own), pairs), own)
    if kind == "permute":
        return hb.Gate(hb.Permutation(levels), own)
    duration = draw(durations)
    if kind == "wait":
        return hb.Wait(duration)
    if kind == "reset":
        return hb.Reset(draw(st.sampled_from([None, own])), duration=duration)
    return hb.LevelBath(levels[:2], own, down=draw(chances), up=draw(chances), duration=duration)


@st.composite
def states(draw, n, coherent=False):
    """Thermal, one level, diagonal, and with coherences pure, mixed or all but fully mixed."""
    kinds = ["pure", "mixed", "faint"] * coherent + ["thermal", "level", "diagonal"]
    kind, rng, size = draw(st.sampled_from(kinds)), draw(generators), 2**n
    return {
        "thermal": None,
        "level": np.diag(np.eye(size)[rng.integers(size)]),
        "diagonal": np.diag(rng.dirichlet(np.ones(size))),
        "pure": oracle.random_state(rng, n, 1),
        "mixed": oracle.random_state(rng, n),
        "faint": 0.99 * np.eye(size) / size + 0.01 * oracle.random_state(rng, n),
    }[kind]


def gate_models(pers=("gate", "swap", "cnot")):
    return st.builds(
        hb.GateModel,
        time=st.just(0.0) | st.floats(1e-3, 0.1),
        error=st.just(0.0) | st.floats(1e-4, 0.05) | st.just(1.0),
        per=st.sampled_from(pers),
    )


@st.composite
def cases(draw, *, coherent=None, most=4, per_gate=False):
    register = draw(registers(most=most))
    n, coherent = len(register), draw(st.booleans()) if coherent is None else coherent
    return Case(
        register,
        hb.Schedule(draw(st.lists(steps(n, coherent), min_size=3, max_size=8))),
        draw(states(n, coherent)),
        draw(gate_models(["gate"]) if coherent or per_gate else gate_models()),
    )


@st.composite
def driven_cases(draw):
    """A random Hamiltonian, and pulsed gates that may over-rotate."""
    qubits = draw(registers(most=3)).qubits
    n = len(qubits)
    hamiltonian = draw(st.floats(0, 3)) * oracle.random_state(draw(generators), n)
    gates = draw(gate_models())
    return Case(
        hb.Register(qubits, hamiltonian=hamiltonian),
        hb.Schedule(draw(st.lists(steps(n, swaps_only=True), min_size=2, max_size=4))),
        draw(states(n, coherent=True)),
        hb.GateModel(**vars(gates) | {"pulsed": True, "over_rotation": draw(st.floats(-0.2, 0.2))}),
    )


@st.composite
def protocols(draw):
    wait = draw(st.none() | st.floats(0.5, 5) | st.just(hb.Reset(duration=0.1)))
    cycles, swaps = draw(st.integers(1, 5)), draw(st.sampled_from(["all", "limiting"]))
    return draw(
        st.sampled_from(
            [
                hb.RCS(wait, precision=0.05, swaps=swaps),
                hb.Cascade(wait, cycles=cycles, swaps=swaps),
                hb.PPA(wait, cycles=cycles),
                hb.TwoSort(wait, cycles=cycles),
                hb.Bonacci(wait, cycles=cycles),
                hb.SRGamma(cycles=cycles, duration=0.1),
                hb.BetaSwap(cycles=cycles, duration=0.1),
            ]
        )
    )
