"""Numbers that another system produced, against the reference."""
