"""MATPOWER and PYPOWER cases."""
