"""The exceptions that rampcap raises on purpose."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class RampcapError(Exception):
    """The root of every error that rampcap raises on purpose."""


class InputError(RampcapError):
    """The user's study, grid or data is wrong. The message names the place, the cause and the cure."""


class PluginError(RampcapError):
    """A plugin broke its contract. The message names the plugin and its package."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any input error raised inside, unless it stands there already."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {str(error).removeprefix(f'{place}: ')}") from error.__cause__


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the valid word closest to a wrong one, and lists the valid ones."""
    by_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_case, n=1, cutoff=0.4)
    guess = f"Did you mean '{by_case[close[0]]}'? " if close else ""
    listed = sorted(by_case.values())
    return f"{guess}Valid: {', '.join(listed[:30]) or 'none'}{', …' if len(listed) > 30 else ''}."
