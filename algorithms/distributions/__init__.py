"""Claim counts and claim sizes. Their methods return constants, for use inside a formula."""
