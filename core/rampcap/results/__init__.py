"""A `Result` and its folder."""
