"""Compound distributions by the fast Fourier transform."""
