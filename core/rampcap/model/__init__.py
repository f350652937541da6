"""The plain data that the core and the plugins exchange."""
