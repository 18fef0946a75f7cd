"""Terms on the total of the claims: aggregate deductibles and limits, and reinstatements."""
