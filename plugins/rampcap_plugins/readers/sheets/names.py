"""Comparing the names of columns as people do: without regard to case, accents and punctuation."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_TIME = re.compile(
    r"\b(date|time|stamp|dat(um|a|o)\b|zeit|uhrzeit|heure|horodat|fecha|hor[ae]|ora\b|tijd|tid\b|hour|year"
    r"|yyyy|slot|period|interval|unix|epoch|utc|gmt|mtu|ts\b|dt\b|start|valid)|(date|time|stamp|datum)\b"
)


def words(name: str) -> str:
    """The name's words in lower case, with one space between them."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=UTC|GMT)(?=[A-Z][a-z])", " ", name))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def folded(name: str) -> str:
    return words(name).replace(" ", "")


def without_brackets(name: str) -> str:
    return re.sub(r"\s*(\([^()]*\)|\[[^][]*\])", "", unicodedata.normalize("NFKC", name)).strip()


def speaks_of_time(name: str) -> bool:
    return bool(_TIME.search(words(name)))


def distinct(names: Sequence[str], labels: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """A name that repeats takes the label above it that tells its columns apart, or else its position."""
    found = list(names)
    for name in [name for name, count in Counter(names).items() if count > 1]:
        same = [at for at, own in enumerate(names) if own == name]
        levels = zip(*(labels[at] for at in same), strict=False)
        telling = next((level for level in levels if all(level) and len(set(level)) == len(same)), None)
        for number, at in enumerate(same):
            found[at] = f"{telling[number]} {name}" if telling else f"{name} (column {at + 1})"
    return tuple(found)


def is_made_of(name: str, labels: Sequence[str]) -> bool:
    """Whether the name is one of a column's labels, or several of them in any order."""
    rest = f" {words(name)} "
    forms = {words(form) for label in labels for form in (label, without_brackets(label))} - {""}
    for form in sorted(forms, key=len, reverse=True):
        rest = rest.replace(f" {form} ", " ", 1)
    return bool(words(name)) and not rest.strip()
