"""What the kernels are written in: numba types for scenarios side by side. No power systems here."""
