"""What the parts of the shadow code ask of the `Copier` that made them."""

from dataclasses import dataclass, field
from types import FunctionType
from typing import Any, Protocol

from .rewriting import Source


@dataclass
class Findings:
    """What the runs of one call learn about the user's code."""

    package: str
    """That of the audited function, whose lines are blamed even if it is installed."""
    verified: set[tuple[int, str]] = field(default_factory=set)
    elsewhere: dict[int, dict[str, Any]] = field(default_factory=dict)
    """For each module, the changes that others have made to its globals."""
    assumed: set[str] = field(default_factory=set)
    """The names whose floats were made before the call, and are taken as inputs."""
    files: set[str] = field(default_factory=set)
    notes: set[str] = field(default_factory=set)
    """Sentences on what the reference takes for granted."""
    warnings: set[str] = field(default_factory=set)
    """Sentences on why it may not be what the user is after."""
    sources: dict[str, Source] = field(default_factory=dict)
    """The user's own."""
    called: set[str] = field(default_factory=set)
    """The names that occur in the functions from which the call starts."""


class Copies(Protocol):
    findings: Findings
    hooks: Any
    replaying: int
    """How many top-level statements of modules are being run again, one inside another."""

    def source(self, filename: str, namespace: dict[str, Any]) -> Source | None: ...
    def is_state(self, name: str, *homes: Any) -> bool: ...
    def adopt(self, value: Any, name: str | None = None) -> Any: ...
    def named(self, value: Any, name: str, *homes: Any) -> Any: ...
    def constant(self, value: Any, name: str, *homes: Any) -> Any: ...
    def member(self, kind: type, name: str, value: Any) -> Any: ...
    def rewritten(self, function: FunctionType) -> Any: ...
    def global_of(self, module: Any, name: str) -> Any: ...
    def build_class(self, *arguments: Any, **options: Any) -> Any: ...
    def owns(self, kind: type) -> bool: ...
    def original(self, value: Any) -> Any: ...
