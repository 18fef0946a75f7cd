"""Ruin probabilities, over an infinite or a finite horizon."""
