"""A user's plain function as a method, in any arithmetic. `docs/reference/algorithms.md` describes it.

The function computes with `Number`s, which hand each operation to an `Evaluation`. Its subclasses do what the kernels
do for our own methods: they watch signs and ranges, inject errors, and carry true values.
"""
