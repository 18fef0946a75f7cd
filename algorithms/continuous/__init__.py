"""Proved brackets for a model without its lattice. `docs/explanation/continuous.md` has the method."""
