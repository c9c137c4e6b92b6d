"""Measure the figures of docs/performance.md, and draw its plot."""

import argparse
import importlib
import os
import platform
import re
from importlib.metadata import version

from .timing import HEADER, Line, busy_core

PARTS = (
    "density",
    "noisy_gates",
    "populations",
    "couplings",
    "shaped_pulses",
    "ensembles",
    "thermal",
    "stars",
    "footprint",
    "studies",
    "error_bars",
    "optimizer",
    "molecules",
    "fit",
)


def plot(lines: list[Line], path: str) -> None:
    """The time of a density cycle against the number of qubits."""
    import matplotlib.pyplot as plt

    curves: dict[str, dict[int, float]] = {}
    for line in lines:
        if line.peer_name == "Aer" and line.what.startswith("density"):
            n = int(re.findall(r"\d+", line.what)[0])
            curves.setdefault("Qiskit Aer, density-matrix method", {})[n] = line.peer
            curves.setdefault('hbac_qutip, engine="density"', {})[n] = line.ours
    figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
    for name, times in sorted(curves.items()):
        ax.semilogy(list(times), list(times.values()), "o-", label=name)
    ax.set(xlabel="qubits", ylabel="seconds for optswaps and a wait")
    ax.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    """Run the chosen parts, by default all."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="one part; may be repeated")
    parser.add_argument("--plot", default="performance.png", help="where the plot goes")
    parser.add_argument("--busy", action="store_true", help="run again with one core kept busy")
    options = parser.parse_args()
    packages = ", ".join(f"{p} {version(p)}" for p in ("numba", "qutip", "qiskit-aer"))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"{machine}, {packages}\n")
    print(HEADER)
    crowded = []
    for part in options.only or PARTS:
        measure, lines = importlib.import_module(f"{__package__}.{part}").lines, []
        for line in measure():
            print(line, flush=True)
            lines.append(line)
        if part == "density":
            plot(lines, options.plot)
        if options.busy:  # at once, since the machine's own speed drifts
            with busy_core():
                crowded += zip(lines, measure(), strict=True)
    if crowded:
        print(f"\nWith one core kept busy by another process\n\n{HEADER}")
    for idle, busy in crowded:
        if busy.unit == "s":
            print(Line(busy.what, busy.ours, "idle", idle.ours, 3, True))


if __name__ == "__main__":
    main()
