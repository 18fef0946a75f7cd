"""The mathematics, and the arithmetics it runs in. The public API is `truedigits.verify`."""

__all__: list[str] = []
