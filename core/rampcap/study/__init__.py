"""A study's config, microgrid and uncertainty, loaded and tied together."""
