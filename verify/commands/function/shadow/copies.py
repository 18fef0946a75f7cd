"""What the parts of the shadow code ask of the `Copier` that made them."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from .rewriting import Source


@dataclass
class Findings:
    """What the runs of one call learn about the user's code."""

    package: str
    """That of the audited function, which is followed even if it is installed."""
    verified: set[tuple[int, str]] = field(default_factory=set)
    assumed: set[str] = field(default_factory=set)
    """The names whose floats were made before the call, and are taken as inputs."""
    files: set[str] = field(default_factory=set)


class Copies(Protocol):
    findings: Findings
    hooks: Any
    replaying: int
    """How many top-level statements of modules are being run again, one inside another."""
    state: set[str]
    """The names under which some function keeps results."""

    def is_users(self, value: Any) -> bool: ...
    def source(self, filename: str, namespace: dict[str, Any]) -> Source | None: ...
    def adopt(self, value: Any, name: str | None = None) -> Any: ...
