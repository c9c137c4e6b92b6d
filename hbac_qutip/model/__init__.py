"""What is simulated: qubits, registers, permutations, steps, schedules and gate models."""
