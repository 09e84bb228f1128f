"""The error for bad input, which a user can fix. It is defined in `anatomy`, the lowest package that raises it."""

from anatomy._support.errors import InputError, reading, unknown_name

__all__ = ["InputError", "reading", "unknown_name"]
