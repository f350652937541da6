"""The equipment on the network, and the calls of the solver."""
