"""The result of a run, with its summary, plots and file."""
