"""The sum of a random number of independent claims."""
