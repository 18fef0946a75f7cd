"""Claim counts. `base.py` says what a family must supply, and what it may."""
