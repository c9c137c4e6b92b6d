"""The steady cycle, by linear algebra instead of by waiting."""

import math
from functools import partial

import numpy as np

from ..engines.choice import choose_engine
from ..engines.period import PeriodMap
from ..engines.rows import Job
from ..model.gate_model import GateModel
from ..model.register import Register
from ..model.schedule import Schedule
from ..model.steps import Gate, Reset
from ..protocols.adaptive import Adaptive
from ..protocols.base import Plan, Protocol, Setting, fixed_plan
from ..protocols.cyclic import Cyclic, Settling
from ..results.result import Result
from ..simulation import account, read_run
from .alternation import steady_gates
from .fixed_point import Solution, slowest_factor, solve


def steady_state(
    register: Register,
    protocol: Protocol | Schedule,
    *,
    gates: GateModel | None = None,
    target: int | str | None = None,
) -> Result:
    """One period of the cycle that a protocol settles into.

    The result's first and last rows are the same state, `peak_bias` is the best within the cycle,
    and `time_constant` tells how fast the cycle is approached. Of several steady states, it is the
    one that the thermal state leads to, and a note says so. Where there is none to settle into,
    `converged` is false and a note says why.

    Parameters
    ----------
    register
        The qubits and their baths.
    protocol
        A protocol with cycles, or a `Schedule` as the period. A built-in protocol's `cycles` plays
        no part; an `Adaptive` one runs for its `cycles` first, and the search starts from there.
    gates, target
        As for `simulate`.
    """
    target, model = read_run(register, protocol, gates, target)
    given = protocol if isinstance(protocol, Schedule) else None
    engine = choose_engine("auto", register, model, None, given)
    setting = Setting(register, target, model)
    thermal = register._thermal().populations
    solution: Solution | None = None
    problems: list[str] = []
    if isinstance(protocol, Schedule):
        period = protocol
    elif not isinstance(protocol, Cyclic | Adaptive):
        raise ValueError(
            f"protocol must have a cycle, got {protocol}: use Cascade, which repeats the same "
            "kind of gates, or give the schedule of a run as the period"
        )
    elif isinstance(protocol, Adaptive) or (
        isinstance(protocol, Settling) and protocol._chooses(setting)
    ):
        period, solution, problems = steady_gates(protocol, setting)
    else:
        period = protocol._cycles(setting, 1)
    chosen = solution is not None
    linear = PeriodMap(engine, register, model, period)
    if solution is None or engine != "populations":
        solution = solve(linear, linear.vector(thermal if solution is None else solution.vector))

    notes = []
    arguments = (engine, register, model, period, solution.states)
    time_constant: partial[float] | float = partial(_time_constant, *arguments)
    if not _forgets(register, model, period):
        if chosen and solution.states != 1:
            time_constant = math.nan
            notes.append("time_constant is NaN: the steady gates are not those of the approach")
        elif math.isinf(time_constant := _time_constant(*arguments)):
            problems.append("a deviation from this cycle never dies out, so it is only the average")
        if not chosen and solution.states != 1:
            how_many = solution.states or "perhaps several"
            notes.append(f"of {how_many} steady states, this is where the thermal state leads")
    if not solution.solved:
        problems.append(f"the solver stopped with populations uncertain by {solution.error:.1e}")

    job = Job(register, period, model, linear.state(solution.vector))
    plan = _with_limits(protocol, setting, period)
    result = account(setting, protocol, gates, plan, job, engine, _time_constant=time_constant)
    if solution.states is None and result.min_excitation[target] < 1e6 * solution.error:
        problems.append(f"the iterative solver does not resolve P(1) near {solution.error:.0e}")
    result._set(converged=not problems, _plan_notes=(*problems, *notes, *plan.notes))
    return result


def _with_limits(protocol: Protocol | Schedule, setting: Setting, period: Schedule) -> Plan:
    if not isinstance(protocol, Cyclic):
        return fixed_plan(setting, period)
    limits, notes = protocol._limits(setting)
    if not isinstance(protocol, Settling):  # its limit grows with every cycle
        limits = np.where(limits > 0, np.inf, limits)
    return Plan(period, setting.in_register_order(limits), notes=notes)


def _duration(model: GateModel, period: Schedule) -> float:
    return sum(
        count * (model._cost(step)[0] if isinstance(step, Gate) else step.duration)
        for step, count in period._counts()
    )


def _forgets(register: Register, model: GateModel, period: Schedule) -> bool:
    """Whether every qubit meets its bath, which leaves one steady state that attracts all."""
    renewed = {k for step in period._steps if isinstance(step, Reset) for k in step._in(register)}
    passes = _duration(model, period) > 0
    return all(k in renewed or (passes and q.t1 < math.inf) for k, q in enumerate(register.qubits))


def _time_constant(
    engine: str, register: Register, model: GateModel, period: Schedule, count: int | None
) -> float:
    """−period / ln|λ|, for the slowest eigenvalue λ."""
    factor = slowest_factor(PeriodMap(engine, register, model, period), count)
    if factor in (0, 1):
        return math.inf if factor else 0.0
    return _duration(model, period) / -math.log(factor)
