"""Check the arguments of a public function against its annotations, and word the error for a user.

Libraries such as beartype read annotations strictly, and would refuse a list for a tuple or a NumPy integer for an
int. Here an argument passes if it can serve as what the annotation names.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence, Set, ValuesView
from functools import cache, wraps
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from anatomy._support.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")

_WORDS = {
    NoneType: "None",
    bool: "True or False",
    int: "an integer",
    float: "a number",
    str: "a string",
    Path: "a path",
    np.ndarray: "an array of numbers",
    Sequence: "a list",
    dict: "a dict",
    Mapping: "a dict",
}
_WORDS_BY_NAME = {
    "BaseRaw": "a continuous recording (an MNE Raw)",
    "Head": "a head from template_head or freesurfer_head",
}
_LIBRARIES = {"mne": "an MNE", "pandas": "a pandas"}


def checks_types(function: Callable[P, T]) -> Callable[P, T]:
    """Make the function raise an InputError for an argument of the wrong type."""
    signature = inspect.signature(function)

    @cache
    def annotation_of(name: str) -> Any:
        own = SimpleNamespace(__annotations__={name: function.__annotations__.get(name, Any)})
        try:
            return get_type_hints(own, function.__globals__)[name]
        except (NameError, TypeError):  # the type, or a part of its alias, is imported only for mypy
            return Any

    def require(arguments: dict[str, Any]) -> None:
        for name, value in arguments.items():
            kind = signature.parameters[name].kind
            if kind is inspect.Parameter.VAR_POSITIONAL:
                _require_items(name, enumerate(value), annotation_of(name))
            elif kind is not inspect.Parameter.VAR_KEYWORD and not _is_numpy_seed(name, value):
                require_type(name, value, annotation_of(name))

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            arguments = signature.bind_partial(*args, **kwargs).arguments
        except TypeError:
            arguments = {}  # the call then raises Python's own error, which names the function
        require({name: value for name, value in arguments.items() if value is not None})
        try:
            return function(*args, **kwargs)
        except (AttributeError, TypeError):
            require(arguments)  # None often works as "nothing", so it is blamed only for a failure
            raise

    return checked


def methods_check_types(kind: type[T]) -> type[T]:
    """Apply `checks_types` to each public method of the class."""
    for name, member in list(vars(kind).items()):
        if inspect.isfunction(member) and not name.startswith("_"):
            setattr(kind, name, checks_types(member))
    return kind


def require_type(name: str, value: Any, annotation: Any) -> None:
    """Refuse the value, or the first item in it, that does not fit the annotation."""
    if annotation == ArrayLike:
        annotation = np.ndarray
    options = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    if not (fitting := [each for each in options if _fits(value, each)]):
        *others, last = dict.fromkeys(map(_in_words, options))
        expected = f"{', '.join(others)} or {last}" if others else last
        raise InputError(f"`{name}` must be {expected}, not {_described(value)}.")

    container, parts = get_origin(fitting[0]), get_args(fitting[0])
    if container in (Mapping, dict):
        _require_items(name, value.items(), parts[1])
    elif container is tuple:
        for number, (item, part) in enumerate(zip(value, parts, strict=True)):
            require_type(f"{name}[{number}]", item, part)
    elif container is Sequence and not isinstance(value, str | Iterator):  # reading would empty an iterator
        _require_items(name, enumerate(value), parts[0])


def _require_items(name: str, items: Any, annotation: Any) -> None:
    for key, item in items:
        require_type(f"{name}[{key!r}]", item, annotation)


def _fits(value: Any, annotation: Any) -> bool:
    """Whether the value is of the right kind, whatever items it holds."""
    kind, parts = get_origin(annotation) or annotation, get_args(annotation)
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if kind is tuple:
        return _is_list(value) and len(value) == len(parts)
    if kind is Sequence:
        return _is_list(value) or isinstance(value, Iterator) or (isinstance(value, str) and parts == (str,))
    if kind is np.ndarray:
        return _is_numeric(value)
    if kind is bool:
        return isinstance(value, Integral | np.bool_)
    if kind is int and isinstance(value, float):
        return value.is_integer()  # such as 1e3
    lenient = {int: Integral, float: Real, Path: PathLike, dict: Mapping}
    return kind is Any or isinstance(value, lenient.get(kind, kind))


def _is_list(value: Any) -> bool:
    is_vector = getattr(value, "ndim", None) == 1  # an array, or a Series or an Index of pandas
    return is_vector or (isinstance(value, Sequence | Set | ValuesView) and not isinstance(value, str))


def _is_numeric(value: Any) -> bool:
    if isinstance(value, Sequence) and not isinstance(value, str):
        return all(each is None or _is_numeric(each) for each in value)  # NumPy reads None as NaN
    return isinstance(value, Real) or hasattr(value, "__array__")


def _is_numpy_seed(name: str, value: Any) -> bool:
    return name == "seed" and isinstance(value, np.random.Generator | np.random.RandomState)


def _in_words(annotation: Any) -> str:
    kind = get_origin(annotation) or annotation
    if kind is tuple:
        return f"a tuple of {len(get_args(annotation))} values"
    if words := _WORDS.get(kind) or _WORDS_BY_NAME.get(kind.__name__):
        return words
    library = _LIBRARIES.get(kind.__module__.partition(".")[0], "a srcmodel")
    return f"{library} {kind.__name__.removeprefix('Base')}"


def _described(value: Any) -> str:
    is_plain = isinstance(value, str | Real | tuple | None) and len(repr(value)) < 60
    return repr(value) if is_plain else type(value).__name__
