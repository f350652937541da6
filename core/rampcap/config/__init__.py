"""A study as written: its keys, TOML, `extends`, overrides and sweeps."""
