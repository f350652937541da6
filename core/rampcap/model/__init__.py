"""The contracts, and the plain data that the core and the plugins exchange."""
