"""Turning a table of a study into an attrs instance, strictly, and describing the keys that it may have."""

import contextlib
import datetime
import enum
import inspect
import math
import numbers
import re
import types
import typing
from collections import abc
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

import attrs
import cattrs

from rampcap.errors import InputError, PluginError, RampcapError, located, nearest

T = TypeVar("T")

_WORDS: dict[object, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a file's path",
    datetime.date: "a date such as 2024-06-30",
    datetime.time: "a time such as 13:00",
}


@attrs.frozen
class Option:
    """One key of a table.

    Attributes:
        default: As a study would write it; `attrs.NOTHING` where the key is required.
        bounds: What attrs' own validators ask of a number, by comparison: `{">": 0, "<=": 1}`.
    """

    name: str
    type: Any
    default: Any
    help: str
    bounds: Mapping[str, float]

    @property
    def required(self) -> bool:
        return self.default is attrs.NOTHING


def options_of(cls: type) -> list[Option]:
    """The keys that a class takes, with help from the `Attributes:` sections of its docstrings."""
    if not attrs.has(cls):
        return []
    attrs.resolve_types(cls)
    helps: dict[str, str] = {}
    for ancestor in reversed(cls.__mro__):
        section = inspect.cleandoc(ancestor.__doc__ or "").partition("Attributes:\n")[2].split("\n\n")[0]
        for names, text in re.findall(r"^ {4}(\w[\w, ]*): (.*(?:\n {8}.*)*)", section, re.MULTILINE):
            helps |= dict.fromkeys(names.split(", "), " ".join(text.split()))
    return [
        Option(
            name=field.alias,
            type=_annotation_of(field),
            default=_plain(_default_of(field)),
            help=helps.get(field.name) or helps.get(field.alias, ""),
            bounds=_bounds_of(field.validator),
        )
        for field in attrs.fields(cls)
        if field.init
    ]


def summary_of(provided: object) -> str:
    """The first paragraph of its docstring, on one line."""
    return " ".join(inspect.cleandoc(provided.__doc__ or "").split("\n\n")[0].split())


def keys_of(cls: type) -> list[str]:
    return [option.name for option in options_of(cls)]


def _annotation_of(field: Any) -> Any:
    if typing.get_origin(field.type) is typing.Annotated:
        return typing.get_args(field.type)[0]
    return field.type or Any


def _bounds_of(validator: Any) -> dict[str, float]:
    # attrs does not export its validators' classes, so they are told by their attributes.
    if isinstance(getattr(validator, "bound", None), int | float):
        return {validator.compare_op: validator.bound}
    inner = [validator.validator] if hasattr(validator, "validator") else getattr(validator, "_validators", ())
    return {comparison: bound for each in inner for comparison, bound in _bounds_of(each).items()}


def _default_of(field: Any) -> Any:
    factory = getattr(field.default, "factory", None)
    return field.default if factory is None else None if field.default.takes_self else factory()


def is_union(annotation: Any) -> bool:
    return typing.get_origin(annotation) in (typing.Union, types.UnionType)


def choices_of(annotation: Any) -> list[Any]:
    """The values of a `Literal` or an enumeration; none for any other type."""
    if isinstance(annotation, enum.EnumType):
        return [member.value for member in typing.cast(Iterable[enum.Enum], annotation)]
    return list(typing.get_args(annotation)) if typing.get_origin(annotation) is Literal else []


def is_list(annotation: Any) -> bool:
    return (typing.get_origin(annotation) or annotation) in (tuple, list, set, frozenset, abc.Sequence)


def is_table(annotation: Any) -> bool:
    return (typing.get_origin(annotation) or annotation) in (dict, abc.Mapping)


def type_in_words(annotation: Any) -> str:
    """What a value of this type looks like in a study."""
    arguments = typing.get_args(annotation)
    if is_union(annotation):
        words = [type_in_words(member) for member in arguments if member is not type(None)]
        # A key that takes one value or a list of them says so once.
        if len(words) > 1 and words[0] == f"a list, each item {' or '.join(words[1:])}":
            return f"{' or '.join(words[1:])}, or a list of those"
        return " or ".join(words)
    if choices := choices_of(annotation):
        return " or ".join(map(_shown, choices))
    if is_list(annotation):
        return f"a list, each item {type_in_words(arguments[0])}" if arguments else "a list"
    if is_table(annotation) or attrs.has(annotation):
        return "a table"
    if annotation in (Any, object):
        return "any value"
    return _WORDS.get(annotation) or f"a Python {getattr(annotation, '__name__', annotation)}"


def refuse_unknown_keys(table: Mapping[str, Any], valid: Iterable[str]) -> None:
    valid = list(valid)
    for key in table:
        if key not in valid:
            raise InputError(f"unknown key '{key}'. {nearest(str(key), valid)}")


def as_table(value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys and values, not {_shown(value)}.")
    return dict(value)


class Builder:
    """Builds option classes from tables. `find_file` turns a path as written into an existing file."""

    def __init__(self, find_file: Callable[[str | Path], Path]) -> None:
        self._converter = converter = cattrs.Converter(detailed_validation=False)
        converter.register_structure_hook(float, _exactly(numbers.Real, _finite))
        converter.register_structure_hook(int, _exactly(numbers.Real, _whole))
        converter.register_structure_hook(bool, _exactly(bool, bool))
        converter.register_structure_hook(str, _exactly(str, str))
        converter.register_structure_hook(Path, _exactly((str, Path), find_file))
        converter.register_structure_hook(datetime.time, _instance)
        converter.register_structure_hook(datetime.date, _exactly((str, datetime.date), _date))
        converter.register_structure_hook_func(_is_foreign_class, _instance)
        converter.register_structure_hook_func(attrs.has, self._nested)
        converter.register_structure_hook_func(is_union, self._first_that_fits)

    def build(self, cls: type[T], table: Mapping[str, Any], also_valid: Iterable[str] = ()) -> T:
        """An instance of `cls`. Keys in `also_valid` belong to someone else, and are passed over."""
        options = options_of(cls)
        refuse_unknown_keys(table, [*(option.name for option in options), *also_valid])
        values = {}
        for option in options:
            if option.name in table:
                values[option.name] = self._value(option, table[option.name])
            elif option.required:
                raise InputError(f"the key '{option.name}' is missing. Add it, as {type_in_words(option.type)}.")
        try:
            return cls(**values)
        except (ValueError, TypeError) as error:
            raise InputError(str(error.args[0] if error.args else error)) from error
        except RampcapError:
            raise
        except Exception as error:
            raise PluginError(
                f"the plugin class {cls.__module__}.{cls.__qualname__} raised {type(error).__name__}: {error}, "
                "as it took its options. Report this to its authors."
            ) from error

    def _value(self, option: Option, value: object) -> Any:
        try:
            with located(f"'{option.name}'"):
                return self._structure(value, option.type)
        except (ValueError, TypeError, AttributeError, OverflowError, cattrs.errors.CattrsError):
            wanted = type_in_words(option.type)
            raise InputError(f"'{option.name}' must be {wanted}, not {_shown(value)}.") from None

    def _structure(self, value: object, annotation: Any) -> Any:
        if is_list(annotation) and isinstance(value, str | Mapping):
            raise TypeError  # cattrs would take text for a list of its letters
        return self._converter.structure(value, annotation)

    def _nested(self, value: object, cls: type[T]) -> T:
        return value if isinstance(value, cls) else self.build(cls, as_table(value))

    def _first_that_fits(self, value: object, union: Any) -> Any:
        members = typing.get_args(union)
        if value is None and type(None) in members:
            return None
        for member in members:
            with contextlib.suppress(ValueError, TypeError, AttributeError, cattrs.errors.CattrsError):
                return self._structure(value, member)
        raise TypeError


def as_written(instance: object) -> dict[str, Any]:
    """The table that builds this instance again, with its defaults filled in."""
    if not attrs.has(cls := type(instance)):
        return {}
    values = {field.alias: getattr(instance, field.name) for field in attrs.fields(cls) if field.init}
    return {key: _plain(value) for key, value in values.items() if value is not None}


def _plain(value: object) -> object:
    if attrs.has(type(value)):
        return as_written(value)
    if isinstance(value, enum.Enum) and value is not attrs.NOTHING:
        return value.value
    if isinstance(value, set | frozenset):
        value = sorted(value, key=repr)
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value


def _exactly(accepted: Any, convert: Callable[[Any], Any]) -> Callable[[Any, Any], Any]:
    def structure(value: object, _: object) -> Any:
        if not isinstance(value, accepted) or (isinstance(value, bool) and accepted is not bool):
            raise TypeError
        return convert(value)

    return structure


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError
    return float(value)


def _whole(value: float) -> int:
    if value != int(value):
        raise ValueError
    return int(value)


def _date(value: str | datetime.date) -> datetime.date:
    if isinstance(value, str):
        return datetime.date.fromisoformat(value)
    return datetime.date(value.year, value.month, value.day)


def _is_foreign_class(annotation: Any) -> bool:
    plain = annotation in _WORDS or annotation is Any or is_list(annotation) or is_table(annotation)
    return isinstance(annotation, type) and not plain and not typing.get_args(annotation)


def _instance(value: object, cls: type) -> object:
    if issubclass(cls, enum.Enum):
        return cls(value)
    if not isinstance(value, cls):
        raise TypeError
    return value


def _shown(value: object) -> str:
    text = f'"{value}"' if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else str(value)
    return text if len(text) <= 60 else f"a {type(value).__name__}"
