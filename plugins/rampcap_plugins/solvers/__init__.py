"""Solvers of the ramp problem."""
