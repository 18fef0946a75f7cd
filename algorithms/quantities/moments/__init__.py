"""Moments of compound distributions."""
