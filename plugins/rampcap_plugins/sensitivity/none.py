"""No sensitivity analysis."""

from typing import ClassVar

import attrs

from rampcap import FloatArray, Inputs, Model


@attrs.frozen
class NoSensitivity:
    """Skips the step, so that no source is named as dominant."""

    thread_safe: ClassVar[bool] = True
    ranks_sources: ClassVar[bool] = False

    def analyse(self, model: Model, inputs: Inputs) -> dict[str, FloatArray]:
        return {}
