"""Stable aggregation by weighted convolutions."""
