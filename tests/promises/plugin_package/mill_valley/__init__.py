"""A plugin package as it was written against the first release. Never change it: make the code serve it."""
