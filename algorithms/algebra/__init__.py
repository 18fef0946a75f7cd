"""Computer algebra for D-finite functions, on FLINT's exact polynomials."""
