"""Rules for the compiled functions on which numpy is built. The rest of numpy is Python, and is followed."""
