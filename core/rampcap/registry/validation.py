"""Turning a table of a study into an attrs instance, strictly."""

import contextlib
import datetime
import enum
import math
import numbers
import typing
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import attrs
import cattrs

from rampcap.model.errors import InputError, PluginError, RampcapError, located, nearest
from rampcap.registry.options import (
    TYPE_WORDS,
    Option,
    is_list,
    is_literal,
    is_table,
    is_union,
    options_of,
    shown,
    type_in_words,
)

T = TypeVar("T")
_MISFITS = (ValueError, TypeError, AttributeError, cattrs.BaseValidationError, cattrs.StructureHandlerNotFoundError)


def refuse_unknown_keys(table: Mapping[str, Any], valid: Iterable[str]) -> None:
    valid = list(valid)
    for key in table:
        if key not in valid:
            raise InputError(f"unknown key '{key}'. {nearest(str(key), valid)}")


def as_table(value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys and values, not {shown(value)}.")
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
        converter.register_structure_hook_func(is_literal, _one_of)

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
        except (*_MISFITS, OverflowError):
            wanted = type_in_words(option.type)
            raise InputError(f"'{option.name}' must be {wanted}, not {shown(value)}.") from None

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
            if attrs.has(member) and len(set(members) - {type(None)}) > 1 and not isinstance(value, Mapping | member):
                continue  # so that a misspelt name is not told to be a table
            with contextlib.suppress(*_MISFITS):
                return self._structure(value, member)
        raise TypeError


def _one_of(value: object, literal: Any) -> Any:
    """Before version 26, cattrs refuses a choice with a bare Exception."""
    choices = typing.get_args(literal)
    return choices[choices.index(value)]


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
    plain = annotation in TYPE_WORDS or annotation is Any or is_list(annotation) or is_table(annotation)
    return isinstance(annotation, type) and not plain and not typing.get_args(annotation)


def _instance(value: object, cls: type) -> object:
    if issubclass(cls, enum.Enum):
        return cls(value)
    if not isinstance(value, cls):
        raise TypeError
    return value
