"""The log of one analysis. It collects inferred facts and warnings for the result, and shows each warning at once."""

import logging
from typing import Any

from srcmodel.support.remarks import Remarks

log = logging.getLogger("srcmodel")


class Notes:
    """Stages only write to this log. If a later stage needs a fact, the earlier stage returns it as a value."""

    def __init__(self, *, is_silent: bool = False) -> None:
        self._remarks = Remarks()
        self._is_silent = is_silent

    def infer(self, **facts: Any) -> None:
        self.add(Remarks(facts))

    def warn(self, message: str) -> None:
        self.add(Remarks(warnings=(message,)))

    def add(self, remarks: Remarks) -> None:
        n_shown = len(self._remarks.warnings)
        self._remarks += remarks
        if not self._is_silent:
            for message in self._remarks.warnings[n_shown:]:
                log.warning(message)

    def silent_copy(self) -> "Notes":
        copy = Notes(is_silent=True)
        copy.add(self._remarks)
        return copy

    def for_result(self) -> Remarks:
        return self._remarks
