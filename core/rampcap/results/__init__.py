"""Tables, warnings, provenance and the output folder."""
