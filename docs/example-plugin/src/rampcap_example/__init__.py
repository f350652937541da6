"""A run-of-river source and a Gaussian-process surrogate for rampcap."""
