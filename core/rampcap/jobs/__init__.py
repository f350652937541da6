"""Runs, backtests, siting and sweeps, with their tables, warnings and provenance."""
