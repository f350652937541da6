"""From a study as written to a checked `Study` with its microgrid."""
