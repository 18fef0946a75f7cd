"""Cures: known rewrites of the blamed lines, each offered only after a run has shown its gain."""

from .offers import Cure, Offer, find_cure

__all__ = ["Cure", "Offer", "find_cure"]
