"""The methods of this subject."""

from typing import Any

from ..problem import Method

METHODS: tuple[Method[Any], ...] = ()
