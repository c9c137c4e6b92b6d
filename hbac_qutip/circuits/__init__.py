"""Permutations and schedules as gate circuits."""
