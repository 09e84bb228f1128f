"""The verdict that every check returns, and the wording that the checks share."""

from dataclasses import dataclass

NOT_CHECKED = "not checked"


@dataclass(frozen=True)
class Verdict:
    name: str
    found: str
    expected: str
    message: str = ""  # the cause and how to fix it; empty if all is well
    is_advice: bool = False  # if so, a message does not mean that the check failed
    is_checked: bool = True  # if not, there was nothing to check, and `found` says why

    @classmethod
    def unchecked(cls, name: str, why: str, expected: str) -> "Verdict":
        return cls(name, why, expected, is_checked=False)

    @property
    def kind(self) -> str:
        if not self.is_checked:
            return NOT_CHECKED
        return "advice" if self.is_advice else "check"

    @property
    def passed(self) -> bool:
        """False only for a failure. Advice, and a check that was not run, count as passed."""
        return self.is_advice or not self.message


def in_microvolts(volts: float) -> str:
    size = abs(volts) * 1e6
    return f"{size:,.0f} µV" if size >= 10 else f"{size:.2g} µV"


def listed(names: list[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
