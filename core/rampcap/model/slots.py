"""Slots of the day, named by their start, and the random streams that belong to them."""

import zlib

import numpy as np

MINUTES_A_DAY = 1440


def slot_name(minute: int) -> str:
    return f"{minute // 60:02d}:{minute % 60:02d}"


def slot_minute(name: str) -> int:
    hours, minutes = name.split(":")
    return 60 * int(hours) + int(minutes)


def stream(seed: int, slot: str, purpose: str) -> np.random.Generator:
    """A stream that depends on nothing else, so that no draw shifts another."""
    key = (slot_minute(slot), zlib.crc32(purpose.encode()))
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
