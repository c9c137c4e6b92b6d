"""The 5B-MaxComp and LIM-Comp circuits: writes maxcomp5.png and limcomp.png.

After V. R. Pande, "Optimal Entropy Compression and Purification in Quantum Bits". The gates are
read from the exported Qiskit circuits. Qiskit's own `draw` gives each CNOT a column; here CNOTs
from one control share a line, so that each swap is a set of three lines, as in the paper.
"""

from itertools import groupby

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from qiskit import QuantumCircuit

import hbac_qutip as hb
from hbac_qutip.circuits import to_qiskit

Controls = dict[int, int]  # each control's wire, and the value that it waits for
Line = tuple[Controls, list[int]]  # controls, and the wires that they flip


def lines_of(circuit: QuantumCircuit) -> list[Line]:
    """The circuit's NOTs, with neighbours that have the same controls joined."""
    lines: list[Line] = []
    for _, stretch in groupby(circuit.data, key=lambda each: each.name == "barrier"):
        nots = []
        for gate in stretch:
            if gate.name != "barrier":
                *wires, target = (circuit.find_bit(qubit).index for qubit in gate.qubits)
                state = gate.operation.ctrl_state
                nots.append(({wire: (state >> i) & 1 for i, wire in enumerate(wires)}, target))
        for controls, group in groupby(nots, key=lambda each: each[0]):
            lines.append((controls, [target for _, target in group]))
    return lines


def draw_line(ax: Axes, x: float, line: Line) -> None:
    """A filled dot for a control on 1, an open dot for a control on 0, and ⊕ for a NOT."""
    controls, targets = line
    ax.vlines(x, min(*controls, *targets), max(*controls, *targets), color="black", linewidth=1)
    for wire, value in controls.items():
        ax.plot(x, wire, "o", color="black", markerfacecolor="black" if value else "white", ms=8)
    for wire in targets:
        ax.plot(x, wire, "o", color="black", markerfacecolor="white", ms=15)
        ax.plot(x, wire, "+", color="black", ms=15)


def draw(permutation: hb.Permutation, title: str, path: str) -> None:
    """Save the circuit in the paper's style, with each swap named below its three lines."""
    n, swaps = permutation.n, permutation.swaps
    width = 4.5 * len(swaps)
    figure, ax = plt.subplots(figsize=(1.8 + 0.33 * width, 1.2 + 0.4 * n), layout="constrained")
    ax.hlines(range(n), -1.25, width - 1.25, color="grey", linewidth=1, zorder=0)
    for i, line in enumerate(lines_of(to_qiskit(permutation, style="paper"))):
        draw_line(ax, 4.5 * (i // 3) + i % 3, line)
    ax.set_xticks(
        [4.5 * i + 1 for i in range(len(swaps))],
        [f"|{a:0{n}b}⟩ ↔ |{b:0{n}b}⟩\n{a} ↔ {b}" for a, b in swaps],
        fontsize=9,
    )
    ax.set_yticks(range(n), ["target, q0", *(f"q{k}" for k in range(1, n))])
    ax.set(title=title, xlim=(-1.25, width - 1.25), ylim=(n - 0.5, -0.6), frame_on=False)
    ax.tick_params(length=0)
    figure.savefig(path, dpi=100)
    plt.close(figure)


if __name__ == "__main__":
    draw(hb.optswaps([0.1] * 5), "5B-MaxComp: the optswaps of five equal qubits", "maxcomp5.png")
    draw(hb.limiting_swap(6), "LIM-Comp, n = 6", "limcomp.png")
