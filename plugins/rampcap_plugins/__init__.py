"""The built-in plugins. They arrive through the `rampcap` entry-point group, as any other package's do."""
