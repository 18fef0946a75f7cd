"""Guarding precision in a test suite."""
