"""Finite-order recurrences from generating functions."""
