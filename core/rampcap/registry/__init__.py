"""Finding plugins, building them from their options, and holding them to their contracts."""
