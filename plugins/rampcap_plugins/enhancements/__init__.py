"""Enhancements: ways to run batteries and units that raise the firm figure."""

from collections.abc import Mapping
from typing import ClassVar

import attrs

import rampcap
from rampcap_plugins.enhancements.dispatch import Dispatch
from rampcap_plugins.enhancements.firming import BessFirming
from rampcap_plugins.enhancements.reactive import Reactive
from rampcap_plugins.enhancements.smoothing import BessSmoothing


@attrs.frozen
class NoEnhancement:
    """Leaves the batteries idle and the shares as the study sets them."""

    thread_safe: ClassVar[bool] = True

    def plan(self, day: rampcap.Day) -> Mapping[str, rampcap.Plan]:
        return {}


@rampcap.hookimpl
def register_enhancements() -> dict[str, type[rampcap.Enhancement]]:
    return {
        "none": NoEnhancement,
        "bess-smoothing": BessSmoothing,
        "dispatch": Dispatch,
        "bess-firming": BessFirming,
        "reactive": Reactive,
    }
