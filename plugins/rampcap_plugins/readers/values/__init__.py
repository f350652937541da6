"""From numbers as written to values that can be trusted, in the unit of the source."""
