"""Generate the Parameters section of the `Settings` docstring from its fields, so that it stays up to date."""

from collections.abc import Mapping
from dataclasses import Field, fields
from inspect import cleandoc
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin

T = TypeVar("T", bound=type)


def with_parameters(kind: T) -> T:
    """Put an entry for each field where the dataclass's docstring says {parameters}."""
    entries = "\n".join(map(_entry, fields(kind)))
    kind.__doc__ = cleandoc(kind.__doc__ or "").replace("{parameters}", entries)
    return kind


def _entry(setting: Field) -> str:
    assert callable(setting.default_factory)
    default = setting.default_factory()
    shown = "optional" if default is None else "default " + repr(default).replace("'", '"')
    described = setting.metadata["help"].replace("`", "``").removesuffix(".")
    return f"{setting.name} : {_in_words(setting.type)}, {shown}\n    {described}."


def _in_words(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is UnionType:
        return " or ".join(_in_words(part) for part in parts if part is not NoneType)
    if origin is tuple and parts[-1] is Ellipsis:
        return f"tuple of {_in_words(parts[0])}"
    if origin is tuple:
        return f"({', '.join(map(_in_words, parts))})"
    return "dict" if origin is Mapping else annotation.__name__
