"""Claim sizes: on a lattice (`lattice.py`), or continuous (`continuous.py`) and then discretised."""
