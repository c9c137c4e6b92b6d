"""`fit`, and the small runs that a fit of one's own makes, against QuTiP's solver."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import qutip
from scipy.optimize import curve_fit

import hbac_qutip as hb

from .timing import Line, best_time, in_turns, same


class _Side(NamedTuple):
    """How a run's arguments follow from the fit's parameter x, the run, and its final bias."""

    build: Callable[[float], tuple]
    run: Callable[..., Any]
    read: Callable[[Any], float]


_OURS = _Side(
    lambda x: (hb.Register.uniform(3, 1e-3 * x, t1=100.0 * x), hb.Cascade(3.0 * x, cycles=5)),
    hb.simulate,
    lambda result: result.bias[-1, 0],
)


_SOLVERS = [
    (method, layout)
    for method in ("adams", "dop853", "tsit5", "vern7")
    for layout in ("CSR", "Dia")
]


def _bath(n: int, layout: str, qubits: Iterable[int], sign: int) -> qutip.Qobj:
    """At T1 = 1, the part that is constant (sign 1) or proportional to the bias (sign −1)."""
    jumps = [qutip.expand_operator(qutip.destroy(2), [2] * n, k) for k in qubits]
    dissipator = qutip.lindblad_dissipator
    return (sum(dissipator(a) + sign * dissipator(a.dag()) for a in jumps) / 2).to(layout)


def _mesolver(method: str, layout: str) -> _Side:
    """It is handed the gates, which are the same for every x, and the parts of the Liouvillian."""
    dims = [2, 2, 2]
    steps = [
        step.to_qobj(3).to("Dense") if isinstance(step, hb.Gate) else None
        for step in hb.simulate(*_OURS.build(1.0)).schedule
    ]

    bath = partial(_bath, 3, layout)
    slow, fast = bath([0], 1), bath([1, 2], 1)
    slow_drift, fast_drift = bath([0], -1), bath([1, 2], -1)
    z = qutip.expand_operator(qutip.sigmaz(), dims, 0)

    def build(x: float) -> tuple:
        bias = 1e-3 * x
        liouvillian = (slow + bias * slow_drift) / (100.0 * x) + fast + bias * fast_drift
        populations = reduce(np.kron, [np.array([1 + bias, 1 - bias]) / 2] * 3)
        solver = qutip.MESolver(liouvillian, options={"method": method, "rtol": 3e-7})
        return solver, qutip.Qobj(np.diag(populations), dims=[dims, dims]), 3.0 * x

    def run(solver: qutip.MESolver, rho: qutip.Qobj, wait: float) -> qutip.Qobj:
        for gate in steps:
            if gate is None:
                solver.start(rho, 0.0)
            rho = solver.step(wait) if gate is None else gate @ rho @ gate.dag()
        return rho

    return _Side(build, run, partial(qutip.expect, z))


def _turn(side: _Side, figures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The time of one run, without and with its arguments and its reading; and the biases."""
    clock, calls, biases = time.perf_counter, 0.0, []
    first = clock()
    for x in figures:
        arguments = side.build(x)
        start = clock()
        result = side.run(*arguments)
        calls += clock() - start
        biases.append(side.read(result))
    return np.array([calls, clock() - first]) / len(figures), np.array(biases)


def _small_runs(turns: int = 50, calls: int = 100) -> Iterator[Line]:
    """The sides take turns, so that both meet the same drift in the machine's speed.

    The answers must agree to 1e-6, which some of the solver's methods miss at its default `rtol`.
    """
    rounds = np.linspace(1, 2, turns * calls).reshape(turns, calls)
    peers = {key: _mesolver(*key) for key in _SOLVERS}
    fastest = min(peers, key=lambda key: _turn(peers[key], rounds[turns // 2])[0][1])
    times, difference = [], 0.0
    for figures in rounds:
        (ours, biases), (peer, theirs) = _turn(_OURS, figures), _turn(peers[fastest], figures)
        times.append((ours, peer))
        difference = max(difference, same(np.abs(biases - theirs).max(), 1e-6, "a fit"))
    rows = "simulate, 3 qubits and 5 cycles", "the same, with building its arguments"
    for what, ours, peer in zip(rows, *np.median(times, axis=0), strict=True):
        yield Line(what, ours, f"reused MESolver ({fastest[0]})", peer, difference=difference)


_BIAS, _WAIT, _START, _TRUTH = 0.1, 3.0, (100.0, 1.0), (70.0, 1.3)


def _build_up(n: int, schedule: hb.Schedule, method: str, layout: str) -> Callable[..., np.ndarray]:
    """The target's signal after each wait, for the T1 of the target and of the last qubit.

    One solver serves the whole curve. The gates and the Liouvillian's parts are made beforehand.
    """
    dims = [2] * n
    gates = {step: step.to_qobj(n).to("CSR") for step in set(schedule) if isinstance(step, hb.Gate)}
    steps = [(gates[step], gates[step].dag()) if step in gates else None for step in schedule]
    target, others, reset = (
        _bath(n, layout, qubits, 1) + _BIAS * _bath(n, layout, qubits, -1)
        for qubits in ([0], range(1, n - 1), [n - 1])
    )
    others, z = others / _START[0], qutip.expand_operator(qutip.sigmaz(), dims, 0) / _BIAS
    thermal = qutip.tensor([qutip.Qobj(np.diag([1 + _BIAS, 1 - _BIAS]) / 2)] * n)

    def curve(_: np.ndarray, slow: float, fast: float) -> np.ndarray:
        solver = qutip.MESolver(target / slow + others + reset / fast, options={"method": method})
        rho, signals = thermal, []
        for gate in steps:
            if gate is None:
                solver.start(rho, 0.0)
                rho = solver.step(_WAIT)
                signals.append(qutip.expect(z, rho).real)
            else:
                rho = gate[0] @ rho @ gate[1]
        return np.array(signals)

    return curve


def _whole_fit(n: int, cycles: int, goal: float | None = None) -> Line:
    """Two T1s from a noisy build-up curve. The answers must agree to 1 % of their errors."""
    register = hb.Register.uniform(n, _BIAS, resets=1, t1=_START[0], t1_reset=_START[1])
    protocol, x = hb.PPA(_WAIT, cycles=cycles), np.arange(1, cycles + 1)
    schedule = hb.simulate(register, protocol).schedule
    curves = {key: _build_up(n, schedule, *key) for key in _SOLVERS}
    fastest = min(curves, key=lambda key: best_time(partial(curves[key], x, *_START)))
    y = curves[fastest](x, *_TRUTH) + np.random.default_rng(0).normal(0, 0.01, cycles)
    data = {"cycle": x, "signal": y, "error": np.full(cycles, 0.01)}
    ours = partial(hb.fit, register, protocol, data, ["q0.t1", f"q{n - 1}.t1"])
    peer = partial(curve_fit, curves[fastest], x, y, _START, data["error"], absolute_sigma=True)
    found, (values, covariance) = ours(), peer()
    errors = np.array([*found.errors.values()])
    gaps = np.abs([values - [*found.values.values()], np.sqrt(covariance.diagonal()) - errors])
    same((gaps / errors).max(), 0.01, "a whole fit")
    what, name = (
        f"fit of two T1s, {n} qubits and {cycles} cycles",
        f"curve_fit, MESolver ({fastest[0]})",
    )
    difference = (gaps[0] / values).max()
    mine, theirs = in_turns(10, partial(best_time, ours, 10), partial(best_time, peer, 1))
    return Line(what, mine, name, theirs, goal, difference=difference)


def lines() -> Iterator[Line]:
    """The small runs, and then whole fits."""
    yield from _small_runs()
    yield _whole_fit(3, 20)
    yield _whole_fit(5, 100, goal=100)
