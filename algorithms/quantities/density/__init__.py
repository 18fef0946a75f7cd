"""Compound distributions whose claims have a density."""
