"""What is asked of a distribution beside its pmf: tails, moments, densities and risk measures."""
