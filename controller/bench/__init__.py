"""Simulation, benchmarks and reproductions of the papers."""
