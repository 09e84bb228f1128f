"""The check of a public function's arguments. It is defined in `anatomy`, the lowest package that has any."""

from anatomy._support.arguments import checks_types, methods_check_types, require_type

__all__ = ["checks_types", "methods_check_types", "require_type"]
