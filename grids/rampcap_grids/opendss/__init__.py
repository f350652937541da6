"""Three-phase feeders from OpenDSS scripts."""
