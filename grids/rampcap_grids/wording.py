"""Lists of elements in messages."""

from collections.abc import Iterable


def listed(items: Iterable[object], most: int = 8, between: str = ", ") -> str:
    """The first few items, and how many more there are."""
    words = [str(item) for item in items]
    return between.join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")
