"""Results with no time in them: optswaps, bounds, limits and the paper's swap counts."""
