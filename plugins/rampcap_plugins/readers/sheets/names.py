"""Comparing the names of columns as people do: without regard to case, accents and punctuation."""

import re
import unicodedata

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
