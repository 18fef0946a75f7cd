"""Distributions that are known by their generating functions, and the equations of all that have one."""
