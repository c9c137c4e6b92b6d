"""Studies built on runs: steady cycles, comparisons, sweeps and optimisation."""
