"""Sizes past which a derivation is refused."""

from ..limits import Limit

DEGREE = Limit("TRUEDIGITS_MAX_DEGREE", 16, "for an equation's order or its degree in y")
ORDER = Limit("TRUEDIGITS_MAX_ORDER", 200, "for a recurrence's order or a degree in z")
INITIAL = Limit("TRUEDIGITS_MAX_INITIAL_VALUES", 1_000, "initial values")
WORK = Limit("TRUEDIGITS_MAX_ALGEBRA_BITS", 1_000_000_000, "bits of polynomial arithmetic")
