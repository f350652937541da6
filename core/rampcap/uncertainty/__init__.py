"""From the sources' data to groups, draws and whole days."""
