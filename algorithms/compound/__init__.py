"""The sum of a random number of independent claims, and every method for its pmf."""
