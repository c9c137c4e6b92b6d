"""How times are taken and reported."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Line(NamedTuple):
    """One line of the table. `ratio` is peer over ours, unless `at_most` makes it the inverse."""

    what: str
    ours: float
    peer_name: str
    peer: float
    goal: float | None = None
    at_most: bool = False
    difference: float | None = None  # between the two sides' answers
    unit: str = "s"  # or "gain", of which more is better

    @property
    def ratio(self) -> float:
        """The figure that is held against the goal."""
        direct = self.at_most or self.unit == "gain"
        return self.ours / self.peer if direct else self.peer / self.ours

    def __str__(self) -> str:
        def amount(value: float) -> str:
            if self.unit == "gain":
                return f"{value:.3f}"
            if self.unit != "s":
                return f"{value:,.0f} {self.unit}"
            scale, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
            return f"{value * scale:.3g} {unit}"

        goal = ""
        if self.goal is not None:
            met = self.ratio <= self.goal if self.at_most else self.ratio >= self.goal
            goal = f"{'≤' if self.at_most else '≥'} {self.goal:,g}{'' if met else ' MISSED'}"
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        difference = "" if self.difference is None else f"{self.difference:.0e}"
        cells = (self.what, amount(self.ours), self.peer_name, amount(self.peer), ratio, goal)
        return f"| {' | '.join(cells)} | {difference} |"


HEADER = "| work | ours | against | that | ratio | goal | answers differ by |\n" + "|---" * 7 + "|"


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(turns: int, *timers: Callable[[], float]) -> list[float]:
    """The least time that each timer gives. They take turns, and so meet the same drift."""
    rounds = [[timer() for timer in timers] for _ in range(turns)]
    return [min(times) for times in zip(*rounds, strict=True)]


def per_cycle(run: Callable[[int], object], few: int, many: int, repeats: int = 3) -> float:
    """The difference between two run lengths, which leaves out what a run costs only once."""
    return (best_time(lambda: run(many), repeats) - best_time(lambda: run(few), repeats)) / (
        many - few
    )


def same(difference: float, tolerance: float, what: str) -> float:
    """Stop unless two answers agree."""
    if not difference <= tolerance:
        raise SystemExit(f"{what}: the answers differ by {difference:.2e}, above {tolerance:g}")
    return difference


def python(*arguments: str) -> str:
    """What a fresh interpreter prints."""
    command = [sys.executable, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def busy_core() -> subprocess.Popen[bytes]:
    """A process that computes until its input closes, as it does at the end of a `with` block."""
    watch = "threading.Thread(target=lambda: (sys.stdin.read(), os._exit(0))).start()"
    code = f"import os, sys, threading\n{watch}\nwhile True: pass"
    return subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE)
