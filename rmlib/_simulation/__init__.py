"""Simulate pairs. rmlib.processes, transfer and systematics give out its public pieces."""
