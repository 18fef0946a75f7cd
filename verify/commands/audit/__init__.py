"""A method's values in some arithmetic, against the reference."""
