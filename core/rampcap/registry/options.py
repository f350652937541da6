"""The keys that an attrs class takes: their types, defaults and help, and their values as a study writes them."""

import datetime
import enum
import inspect
import re
import types
import typing
from collections import abc
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import attrs

TYPE_WORDS: dict[object, str] = {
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


def is_literal(annotation: Any) -> bool:
    return typing.get_origin(annotation) is Literal


def choices_of(annotation: Any) -> list[Any]:
    """The values of a `Literal` or an enumeration; none for any other type."""
    if isinstance(annotation, enum.EnumType):
        return [member.value for member in typing.cast(Iterable[enum.Enum], annotation)]
    return list(typing.get_args(annotation)) if is_literal(annotation) else []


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
        return " or ".join(map(shown, choices))
    if is_list(annotation):
        return f"a list, each item {type_in_words(arguments[0])}" if arguments else "a list"
    if is_table(annotation) or attrs.has(annotation):
        return "a table"
    if annotation in (Any, object):
        return "any value"
    return TYPE_WORDS.get(annotation) or f"a Python {getattr(annotation, '__name__', annotation)}"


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


def shown(value: object) -> str:
    text = f'"{value}"' if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else str(value)
    return text if len(text) <= 60 else f"a {type(value).__name__}"
