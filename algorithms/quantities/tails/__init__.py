"""The cdf, the survival function and the stop-loss transform of any distribution, after Hürlimann."""
