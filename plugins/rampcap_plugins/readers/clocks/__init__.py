"""From cells to the moment at which each record starts."""
