"""What the commands do: runs, backtests, siting and sweeps."""
