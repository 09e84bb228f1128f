"""Inferred facts and warnings, as a value that a function can return."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Remarks:
    facts: dict[str, Any] = field(default_factory=dict)  # plain JSON values, for `result.inferred`
    warnings: tuple[str, ...] = ()

    def __add__(self, later: "Remarks") -> "Remarks":
        return Remarks(self.facts | later.facts, tuple(dict.fromkeys(self.warnings + later.warnings)))
